"""Kills a job just before each successive write of its files, and checks that each resumes to the unbroken result.

    python -m tests.support.kill_each_write FOLDER [mpio]

The job is one process, or with `mpio` a group of two ranks that write together. Prints the number of kills.
"""

import io
import os
import pickle
import shutil
import signal
import sys
from itertools import count
from pathlib import Path

import h5py

import hpctori
from hpctori.campaign import planning
from hpctori.campaign.tasks import Tasks
from hpctori.flow.cache import prepare_compiler
from hpctori.store import atomic

CONFIG = {"system": {"name": "sun-earth"}, "family": {"rho": [0.08983702918486776], "period": [3.48, 3.49]}}


def replay(result):
    """The numerics are tested elsewhere: replaying them leaves the time for the kills."""
    plan, circular, lifted = result
    planning.plan = lambda *_: plan
    Tasks.circular = lambda *_: iter(circular)
    Tasks.lifted = lambda _, member, *rest: lifted[member.id]


def die_at(fatal):
    """Count each write that HDF5 makes, and each step of giving a file its name or removing one."""
    writes, open_file, sync = count(1), h5py.File, atomic.sync

    def tick():
        if next(writes) == fatal:
            os.kill(os.getpid(), signal.SIGKILL)

    class Counted(io.FileIO):
        def write(self, data):
            tick()
            return super().write(data)

    def counted(path, mode, locking=None, **options):
        return open_file(Counted(path, "w+") if mode == "w" else path, mode, **options)

    h5py.File = counted
    atomic.sync = lambda path: tick() or sync(path)
    sys.addaudithook(lambda event, paths: event in ("os.rename", "os.remove") and os.path.lexists(paths[0]) and tick())


def serial_job(folder, fatal):
    """Returns whether it was killed."""
    if (child := os.fork()) == 0:
        die_at(fatal)
        hpctori.run(CONFIG, folder)
        os._exit(0)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert status in (0, -signal.SIGKILL)
    return status != 0


def parallel_job(folder, fatal):
    """MPI-IO writes from C, so the writes are counted there."""
    from tests.support.studies import execute

    shim, counter = folder.with_name("shim.so"), folder.with_name("counter")
    if not shim.exists():
        execute("gcc", "-shared", "-fPIC", "-o", shim, Path(__file__).with_name("kill_at_write.c"))
    counter.write_text("")
    # Its plan is written by one rank, as in the serial job.
    folder.mkdir()
    shutil.copy(folder.with_name("unbroken") / "plan.h5", folder)
    settings = {"LD_PRELOAD": shim, "KILL_IN": f"{folder}/", "KILL_AT": fatal, "KILL_COUNTER": counter}
    launcher = ["mpiexec.openmpi", "-n", 2, "--mca", "odls_base_sigkill_timeout", 0, "--mca", "pml", "ob1"]
    launcher += [word for name, value in settings.items() for word in ("-x", f"{name}={value}")]
    ending = execute(*launcher, sys.executable, "-m", __spec__.name, folder, "rank", status=None)
    assert (ending.returncode != 0) == (counter.stat().st_size >= fatal), ending.stderr
    return ending.returncode != 0


def rank_of_parallel_job(folder):
    replay(pickle.loads(folder.with_name("numerics").read_bytes()))
    create = h5py.File.__init__

    def checked(self, path, mode="r", **options):
        assert mode != "w" or options["driver"] == "mpio"
        create(self, path, mode, **options)

    h5py.File.__init__ = checked
    hpctori.run(CONFIG, folder, group_size=2)


def main(root, job):
    prepare_compiler()
    unbroken, saved, folder = hpctori.run(CONFIG, root / "unbroken"), 0, root / "killed"
    plan, circular, lifted = ([entry.loaded() for entry in s.values()] for s in unbroken._contents.stages.values())
    replay(numerics := ([entry.record for entry in plan], circular, lifted))
    (root / "numerics").write_bytes(pickle.dumps(numerics))
    for fatal in count(1):
        killed = job(folder, fatal)
        if (folder / "plan.h5").exists():
            counts = hpctori.load(folder).counts()
            assert counts["circular"] + counts["lifted"] >= saved, "a later kill lost what an earlier one had kept"
            saved = counts["circular"] + counts["lifted"]
        resumed = hpctori.run(CONFIG, folder)
        assert resumed.table() == unbroken.table()
        assert all((resumed.torus(i).K == unbroken.torus(i).K).all() for i in (0, 1))
        assert sorted(path.name for path in folder.rglob("*.h5*")) == ["atlas.h5", "plan.h5"]
        shutil.rmtree(folder)
        if not killed:
            print(fatal - 1)
            return


if __name__ == "__main__":
    if sys.argv[2:] == ["rank"]:
        rank_of_parallel_job(Path(sys.argv[1]))
    else:
        main(Path(sys.argv[1]), parallel_job if sys.argv[2:] == ["mpio"] else serial_job)
