import json
import os
import signal
import sys

import pytest

import hpctori
from hpctori.parallel.dispatch import Claims
from hpctori.parallel.launch import array_shard, launched_tasks
from tests.support.ranks import run_rank_tests
from tests.support.studies import BIN, PAIR, RHO, execute, is_lifting, mpiexec, started, wait_for, write_config

HPCTORI = BIN / "hpctori"


@pytest.mark.parametrize(("ranks", "group_sizes"), [(1, [1]), (2, [1, 2]), (3, [2, 3]), (4, [1, 3])])
def test_ranks_and_groups(family, tmp_path, ranks, group_sizes):
    run_rank_tests(mpiexec(ranks), group_sizes, family, tmp_path)


def test_one_torus_on_the_whole_world_from_a_cold_cache_that_cannot_be_written(lifted, tmp_path):
    (tmp_path / "file").touch()
    cache = {"HEYOKA_CACHE_DIR": str(tmp_path / "file/cache"), "TMPDIR": str(tmp_path)}
    out = execute(
        *mpiexec(2), HPCTORI, "torus", "--rho", RHO, "--period", 3.6, "-o", tmp_path / "x.h5", env=cache
    ).stdout
    assert out.count("multiplier") == 1
    assert hpctori.load(tmp_path / "x.h5").torus().multiplier == pytest.approx(lifted.multiplier, rel=1e-8)
    assert any((tmp_path / f"hpctori-jit-{os.getuid()}").iterdir())


def test_usr1_stops_every_rank_and_fewer_ranks_resume(tmp_path):
    config = write_config(tmp_path / "x.toml", PAIR | {"family": {"rho": [RHO], "tori": 30}})
    with started(*mpiexec(2), HPCTORI, "run", config, "-o", tmp_path) as job:
        wait_for(lambda: is_lifting(tmp_path))
        job.send_signal(signal.SIGUSR1)
        errors = job.communicate(timeout=60)[1]
    assert (job.returncode, errors.count("stopped early")) == (75, 1)
    assert hpctori.run(config, tmp_path).counts()["lifted"] == 30


def test_bad_input_is_reported_once(tmp_path):
    errors = execute(*mpiexec(2), HPCTORI, "run", tmp_path / "none.toml", "-o", tmp_path, status=2).stderr
    assert errors.count("cannot read") == 1


def test_an_error_on_one_rank_ends_the_job(tmp_path):
    failing = (
        "import os; from hpctori.cli.main import main; from hpctori.campaign.worker import Worker\n"
        "if os.environ['PMI_RANK'] == '1': Worker.run = lambda self: open('/nowhere/at/all')\n"
        "main()"
    )
    command = ("run", write_config(tmp_path / "x.toml", PAIR), "-o", tmp_path)
    ending = execute(*mpiexec(2), sys.executable, "-c", failing, *command, status=None, timeout=120)
    assert ending.returncode not in (0, 75)
    assert "rank 1: hpctori: [Errno 2]" in ending.stderr


def test_many_tasks_that_mpi_sees_as_one_are_refused():
    assert "--mpi=" in execute(HPCTORI, "doctor", status=2, env={"SLURM_STEP_NUM_TASKS": "4"}).stderr


def test_doctor_sees_the_world():
    facts = json.loads(execute(*mpiexec(2), HPCTORI, "doctor", "--json").stdout)
    assert (facts["world size"], facts["threads for each rank"]) == (2, 1)
    assert "MPICH" in facts["MPI library"]


def test_what_the_launcher_says():
    assert launched_tasks({"SLURM_NTASKS": "8", "SLURM_JOB_ID": "1"}) == 1
    assert launched_tasks({"SLURM_STEP_NUM_TASKS": "2", "PMI_SIZE": "16"}) == 16
    array = {
        f"SLURM_ARRAY_TASK_{key}": value for key, value in {"ID": "3", "MIN": "1", "MAX": "4", "COUNT": "4"}.items()
    }
    assert (array_shard(array), array_shard({})) == ((2, 4), None)
    with pytest.raises(hpctori.InputError, match="--shard"):
        array_shard(array | {"SLURM_ARRAY_TASK_COUNT": "3"})


def test_a_fast_group_takes_over_the_work_of_a_slow_one(tmp_path):
    slow, fast = (Claims(tmp_path, group, 2).take("unit", range(9)) for group in (0, 1))
    assert next(slow) == 0
    assert list(fast) == [1, 3, 5, 7, 8, 6, 4, 2]
    assert list(slow) == []
