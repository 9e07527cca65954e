import socket

import pytest

from hpctori.runtime.parallel.launch import launched_rank, launched_tasks
from tests.support.studies import BIN, execute

STEP = {"SLURM_JOB_ID": "7", "SLURM_STEP_ID": "0", "SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "3"}
LOST_PMI = {"PMI_FD": "9999", "PMI_RANK": "1", "PMI_SIZE": "2"}


@pytest.mark.parametrize(
    ("environment", "rank", "tasks"),
    [
        ({"SLURM_NTASKS": "8", "SLURM_JOB_ID": "1", "SLURM_PROCID": "0"}, 0, 1),
        (STEP, 3, 4),
        (STEP | {"PMI_SIZE": "16", "PMI_RANK": "9"}, 9, 16),
        (STEP | {"OMPI_COMM_WORLD_SIZE": "16", "OMPI_COMM_WORLD_RANK": "9", "PMIX_RANK": "9"}, 9, 16),
        (STEP | LOST_PMI | {"PMI_JOBID": "7.0"}, 0, 1),  # a subprocess of a task
        (STEP | LOST_PMI | {"PMI_JOBID": "5.0"}, 3, 4),  # a step of a job that was submitted from a task
        (STEP | {"PMIX_RANK": "0", "PMIX_NAMESPACE": "slurm.pmix.5.0"}, 3, 4),
        ({"PALS_RANKID": "2"}, 2, 1),
    ],
)
def test_what_the_launcher_says(environment, rank, tasks):
    assert (launched_rank(environment), launched_tasks(environment)) == (rank, tasks)


def test_an_open_channel_to_the_launcher_is_believed():
    with socket.socket(socket.AF_UNIX) as channel:
        assert launched_tasks(LOST_PMI | {"PMI_FD": str(channel.fileno())}) == 2


@pytest.mark.parametrize("environment", [STEP | {"SLURM_PROCID": "0"}, LOST_PMI])
def test_serial_verbs_and_their_errors_need_no_mpi(family, tmp_path, environment):
    options = {"env": environment, "cwd": tmp_path, "timeout": 60}
    assert "5 lifted" in execute(BIN / "hpctori", "status", family.path, **options).stdout
    assert "wrote" in execute(BIN / "hpctori", "init", **options).stdout
    assert "does not exist" in execute(BIN / "hpctori", "status", "nowhere", status=2, **options).stderr
