"""The shipped scripts and the command on a real SLURM of two hosts, which has KillOnBadExit set."""

import os
import re
import shlex
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

import hpctori
from tests.support.hosts import WHEEL
from tests.support.studies import (
    BIN,
    LIFTING,
    LONG_ROW,
    PROJECT,
    SMALL_FAMILY,
    assert_same_tori,
    wait_for,
    write_config,
)

SCRIPTS = PROJECT / "slurm"
OPEN_MPI = {"OMPI_MCA_pml": "ob1"}


def logged(folder):
    return "".join(path.read_text() for path in folder.glob("slurm-*.out"))


def is_running(*arguments):
    for process in Path("/proc").iterdir():
        with suppress(OSError):
            if "\0".join(arguments).encode() in (process / "cmdline").read_bytes():
                return True
    return False


@pytest.mark.parametrize(
    ("env", "group_size"), [(WHEEL, 1), (OPEN_MPI, 1), (OPEN_MPI, 2)], ids=["mpich", "openmpi", "openmpi-groups"]
)
def test_a_job_over_both_hosts(slurm, family, place, env, group_size):
    write_config(place.disk / "x.toml", SMALL_FAMILY)
    script = (SCRIPTS / "job.sh", "x.toml", "out", "--group-size", group_size)
    job = slurm("sbatch", "--parsable", "--ntasks-per-node=1", *script, env=env, cwd=place.shared).stdout.strip()
    assert "5 lifted" in slurm.finish(place.disk)
    assert re.search(r"ExitCode=0:0.*NodeList=alpha,beta", slurm("scontrol", "-o", "show", "job", job).stdout)
    assert_same_tori(hpctori.load(place.disk / "out/atlas.h5").table(), family.table())


def test_an_array_with_awkward_names_and_a_merge_that_is_signalled(slurm, family, place):
    config, folder = write_config(place.disk / "a b;$(touch ran).toml", SMALL_FAMILY).name, "out 'x' $HOME"
    merge = slurm(SCRIPTS / "array.sh", config, folder, 3, "--nodes=1", cwd=place.shared).stdout.split()[-1]
    wait_for(lambda: is_running("merge", "--", folder) or (place.disk / folder / "atlas.h5").exists(), 200)
    slurm("scancel", "--batch", "--signal=USR1", merge, status=None)
    assert "5 lifted" in slurm.finish(place.disk)
    assert "ExitCode=0:0" in slurm("scontrol", "show", "job", merge).stdout
    assert_same_tori(hpctori.load(place.disk / folder / "atlas.h5").table(), family.table())
    assert not (place.disk / "ran").exists()


def test_the_shards_that_a_merge_names_are_submitted_again(slurm, family, place):
    write_config(place.disk / "x.toml", SMALL_FAMILY)
    for shard in ("1/5", "3/5"):
        slurm("hpctori", "run", "x.toml", "-o", "out", "--shard", shard, cwd=place.shared)
    slurm("sbatch", "--array=2", "--wrap", "hpctori run x.toml -o out", cwd=place.shared)
    assert "computes shard 2/5" in slurm.finish(place.disk)
    named = re.search(r"--array=\S+", slurm("hpctori", "merge", "out", cwd=place.shared, status=1).stderr)[0]
    assert named == "--array=0,4"
    slurm(SCRIPTS / "array.sh", "x.toml", "out", named, cwd=place.shared)
    log = slurm.finish(place.disk)
    assert sorted(re.findall(r"computes shard (\S+),", log)) == ["0/5", "2/5", "4/5"]
    assert log.count("Results: out/atlas.h5") == 1
    assert_same_tori(hpctori.load(place.disk / "out/atlas.h5").table(), family.table())


def test_an_array_in_three_stages_survives_a_killed_task(slurm, long_row, place):
    write_config(place.disk / "x.toml", LONG_ROW)
    submitted = slurm(SCRIPTS / "array.sh", "x.toml", "out", 3, cwd=place.shared).stdout
    rows, lifts, merge = re.findall(r"job (\d+)", submitted)
    victim = place.disk / f"slurm-{lifts}_1.out"
    wait_for(lambda: victim.exists() and "tori: " in victim.read_text(), 200)
    slurm("scancel", "--batch", "--signal=KILL", f"{lifts}_1")
    slurm.finish(place.disk)
    assert "500 circular, 0 lifted" in (place.disk / f"slurm-{rows}_0.out").read_text()
    assert "circular rows" not in "".join(path.read_text() for path in place.disk.glob(f"slurm-{lifts}_*.out"))
    assert re.search(r"--array=\S+", (place.disk / f"slurm-{merge}.out").read_text())[0] == "--array=1"
    slurm(SCRIPTS / "array.sh", "x.toml", "out", "--array=1", cwd=place.shared)
    slurm.finish(place.disk)
    assert_same_tori(hpctori.load(place.disk / "out/atlas.h5").table(), long_row.table())


def test_an_array_passes_options_on_and_submits_nothing_that_is_faulty(slurm, family, place):
    write_config(place.disk / "x.toml", SMALL_FAMILY | {"solver": {"effort": 0.002}})
    write_config(place.disk / "wrong.toml", SMALL_FAMILY | {"family": {"rho": 0.3, "tori": 5}})
    for words, message in [
        (["missing.toml", "out"], "missing.toml"),
        (["wrong.toml", "out"], "has no row"),
        (["x.toml", "out", "--retry-effort", "much"], "--retry-effort"),
        (["x.toml", "out", "--from", "nowhere"], "nowhere does not exist"),
        (["x.toml", "out", "--", "--shard", "0/2"], "chooses --shard itself"),
    ]:
        assert message in slurm(SCRIPTS / "array.sh", *words, cwd=place.shared, status=2).stderr
    assert (slurm.finish(place.disk), (place.disk / "out").exists()) == ("", False)
    slurm(SCRIPTS / "array.sh", "x.toml", "out", 2, "--retry-effort", 1, "--time=5", cwd=place.shared)
    slurm.finish(place.disk)
    assert_same_tori(hpctori.load(place.disk / "out/atlas.h5").table(), family.table())


def test_a_signalled_job_saves_and_requeues_itself(slurm, long_row, place):
    write_config(place.disk / "x.toml", LONG_ROW)
    submit = ("sbatch", "--parsable", "--nodes=2", "--ntasks=2", SCRIPTS / "requeue.sh", "x.toml", "out")
    job = slurm(*submit, env=WHEEL, cwd=place.shared).stdout.strip()
    wait_for(lambda: re.search(LIFTING, logged(place.disk)))
    slurm("scancel", "--signal=USR1", job)
    wait_for((place.disk / "out/atlas.h5").exists, 300)
    assert "stopped early" in slurm.finish(place.disk)
    assert "Restarts=1" in slurm("scontrol", "show", "job", job).stdout
    assert_same_tori(hpctori.load(place.disk / "out").table(), long_row.table())


@pytest.mark.parametrize(("plugin", "env"), [("none", WHEEL), ("pmi2", WHEEL), ("pmix", OPEN_MPI)])
def test_a_shell_from_srun_and_a_job_submitted_from_it_are_on_their_own(slurm, family, tmp_path, plugin, env):
    def commands(name):
        verbs = (
            f"hpctori status {family.path}",
            f"hpctori init -o {name}",
            "hpctori doctor --json",
            "hpctori doctor --json",
        )
        return f"mkdir {name} && " + " && ".join(f"{verb} >>{name}.txt" for verb in verbs)

    typed = [
        commands("shell"),
        f"sbatch --ntasks=1 --wrap {shlex.quote(commands('job'))}",
        "srun --overlap --mpi=pmi2 -n 2 hpctori doctor --json >step.txt" if plugin != "pmix" else "",
        "exit",
    ]
    keyboard, terminal = os.openpty()
    srun = [*slurm.hosts.on("alpha", tmp_path), "srun", f"--mpi={plugin}", "-n2", "--pty", "bash", "--norc"]
    with subprocess.Popen(srun, env=os.environ | env | slurm.env, stdin=terminal, stdout=terminal) as shell:
        try:
            os.write(keyboard, "; ".join(filter(None, typed)).encode() + b"\n")
            shell.wait(120)
        finally:
            shell.kill()
            os.close(keyboard)
            os.close(terminal)
    log = slurm.finish(tmp_path)
    for name in ("shell", "job"):
        printed = (tmp_path / f"{name}.txt").read_text()
        assert ("5 lifted" in printed, "wrote" in printed, printed.count('"world size": 1')) == (True, True, 2), log
    assert plugin == "pmix" or '"world size": 2' in (tmp_path / "step.txt").read_text()


@pytest.mark.parametrize(("plugin", "env"), [("pmi2", WHEEL), ("pmi2", {}), ("pmix", {})])
def test_one_task_runs_command_after_command(slurm, family, plugin, env):
    commands = f"hpctori status {family.path}; hpctori status {family.path}; hpctori doctor; hpctori doctor"
    out = slurm("srun", f"--mpi={plugin}", "-n1", "bash", "-ec", commands, env=env).stdout
    assert (out.count("5 lifted"), out.count("world size")) == (2, 2)


def test_a_second_start_of_mpi_in_a_task_is_explained(slurm):
    twice = ("srun", "--mpi=pmi2", "-n2", "bash", "-c", "hpctori doctor; hpctori doctor")
    assert "only once" in slurm(*twice, env=WHEEL, status=None).stderr


def test_srun_without_a_plugin_is_refused_but_one_task_is_fine(slurm):
    refusal = slurm("srun", "--kill-on-bad-exit=0", "-n2", "hpctori", "doctor", env=WHEEL, status=2)
    assert "--mpi=" in refusal.stderr
    assert "world size" in slurm("salloc", "-n2", BIN / "hpctori", "doctor").stdout
    assert "world size" in slurm("srun", "-n1", "hpctori", "doctor", env=WHEEL).stdout
