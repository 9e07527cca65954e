"""Kills a job just before each successive write of its files, and checks that each resumes to the unbroken result.

The job is forked for each kill, so that it starts with its integrators compiled. Prints the number of kills.
"""

import io
import os
import shutil
import signal
import sys
from itertools import count
from pathlib import Path

import h5py

import hpctori
from hpctori.campaign import units
from hpctori.campaign.config import parse_config
from hpctori.campaign.study import Study
from hpctori.flow.cache import prepare_compiler
from hpctori.store import atomic
from tests.support.studies import PAIR, assert_same_tori


def die_at(fatal):
    """Count each write that HDF5 makes, and each sync around a rename."""
    writes, open_file, sync = count(1), h5py.File, atomic._sync

    def tick():
        if next(writes) == fatal:
            os.kill(os.getpid(), signal.SIGKILL)

    class Counted(io.FileIO):
        def write(self, data):
            tick()
            return super().write(data)

    h5py.File = lambda path, mode, **options: (
        open_file(Counted(path, "w+"), mode) if mode == "w" else open_file(path, mode, **options)
    )
    atomic._sync = lambda path: tick() or sync(path)


def remember(name):
    """The numerics are tested elsewhere: replaying them leaves the time for the kills."""
    method, known = getattr(units.Units, name), {}

    def replayed(self, first, *rest):
        key = first[0].row if name == "circular" else first.record.id
        if key not in known:
            outcome = method(self, first, *rest)
            known[key] = list(outcome) if name == "circular" else outcome
        return known[key]

    setattr(units.Units, name, replayed)


def main(root):
    prepare_compiler()
    remember("circular")
    remember("lifted")
    plan = Study(parse_config(PAIR)).plan()
    Study.plan = lambda _: plan
    unbroken, saved = hpctori.run(PAIR, root / "unbroken"), 0
    for fatal in count(1):
        folder = root / "killed"
        if (child := os.fork()) == 0:
            die_at(fatal)
            hpctori.run(PAIR, folder)
            os._exit(0)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        assert status in (0, -signal.SIGKILL)
        if (folder / "plan.h5").exists():
            counts = hpctori.load(folder).counts()
            assert counts["circular"] + counts["lifted"] >= saved, "a later kill lost what an earlier one had kept"
            saved = counts["circular"] + counts["lifted"]
        resumed = hpctori.run(PAIR, folder)
        assert_same_tori(resumed.table(), unbroken.table(), rel=0)
        assert all((resumed.torus(i).K == unbroken.torus(i).K).all() for i in (0, 1))
        assert not list(folder.rglob("*.damaged")) + list(folder.rglob("*.partial"))
        shutil.rmtree(folder)
        if status == 0:
            print(fatal - 1)
            return


if __name__ == "__main__":
    main(Path(sys.argv[1]))
