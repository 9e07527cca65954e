"""The shipped scripts, on a real SLURM."""

import os

import pytest

import hpctori
from tests.support.studies import BIN, PROJECT, RHO, SMALL_FAMILY, assert_same_tori, execute, wait_for, write_config

SCRIPTS = PROJECT / "slurm"
WHEEL = {"PATH": f"{os.environ['HPCTORI_WHEEL_BIN']}:{os.environ['PATH']}"}


def finish(slurm, folder):
    """Wait for the queue to empty. Returns what the jobs printed."""
    wait_for(lambda: not execute("squeue", "-h", env=slurm).stdout.strip(), 300)
    return "".join(path.read_text() for path in folder.glob("slurm-*.out"))


@pytest.mark.parametrize("env", [WHEEL, {"HPCTORI_MPI": "pmix"}], ids=["mpich", "openmpi"])
def test_a_job_under_srun(slurm, family, tmp_path, env):
    config = write_config(tmp_path / "x.toml", SMALL_FAMILY)
    execute(
        "sbatch", "--nodes=1", "--ntasks-per-node=2", SCRIPTS / "job.sh", config, "out", env=slurm | env, cwd=tmp_path
    )
    assert "5 lifted" in finish(slurm, tmp_path)
    assert_same_tori(hpctori.load(tmp_path / "out/atlas.h5").table(), family.table())


def test_an_array_with_its_merge_and_awkward_names(slurm, family, tmp_path):
    config, folder = write_config(tmp_path / "a b;$(touch ran).toml", SMALL_FAMILY), tmp_path / "out 'x' $HOME"
    execute(SCRIPTS / "array.sh", config, folder, 3, env=slurm, cwd=tmp_path)
    assert "5 lifted" in finish(slurm, tmp_path)
    assert_same_tori(hpctori.load(folder / "atlas.h5").table(), family.table())
    assert not (tmp_path / "ran").exists()


def test_a_signalled_job_saves_and_requeues_itself(slurm, tmp_path):
    config = write_config(tmp_path / "x.toml", SMALL_FAMILY | {"family": {"rho": [RHO], "tori": 100}})
    submit = ("sbatch", "--parsable", "--ntasks=2", SCRIPTS / "requeue.sh", config, "out")
    job = execute(*submit, env=slurm | WHEEL, cwd=tmp_path).stdout.strip()
    wait_for(lambda: any(tmp_path.glob("out/.jobs/*/torus4")))
    execute("scancel", "--signal=USR1", job, env=slurm)
    wait_for((tmp_path / "out/atlas.h5").exists, 300)
    assert "stopped early" in finish(slurm, tmp_path)
    assert "Restarts=1" in execute("scontrol", "show", "job", job, env=slurm).stdout
    assert hpctori.load(tmp_path / "out").counts()["lifted"] == 100


def test_srun_without_a_plugin_is_refused_but_one_task_is_fine(slurm):
    command = os.environ["HPCTORI_WHEEL_BIN"] + "/hpctori", "doctor"
    assert "--mpi=" in execute("srun", "-n2", *command, env=slurm, status=2).stderr
    assert "world size" in execute("salloc", "-n2", BIN / "hpctori", "doctor", env=slurm).stdout
    assert "world size" in execute("srun", "-n1", *command, env=slurm).stdout
