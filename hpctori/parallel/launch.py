"""Finding out whether a launcher started this process, and joining its job."""

import os
from collections.abc import Mapping
from functools import cache

from hpctori.errors import InputError
from hpctori.parallel.group import SERIAL, Group

# MPI's own launchers come first: under them, SLURM's figure counts their daemons.
_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
_RANKS = ("PMIX_RANK", "PMI_RANK", "PALS_RANKID", "ALPS_APP_PE")


def launched_tasks(environment: Mapping[str, str]) -> int:
    """How many tasks the launcher says that it started. An allocation alone starts one."""
    return next((int(environment[name]) for name in _SIZES if environment.get(name, "").isdigit()), 1)


@cache
def world() -> Group:
    """All the ranks of this job. A process on its own needs no MPI library."""
    tasks = launched_tasks(os.environ)
    if tasks == 1 and not any(name in os.environ for name in _RANKS):
        return SERIAL
    try:
        from hpctori.parallel.mpi import World
    except (ImportError, RuntimeError) as error:
        if tasks == 1:
            return SERIAL
        raise InputError(
            f"{tasks} tasks were launched, but no MPI library loads ({str(error).splitlines()[0]}). "
            'Load your site\'s MPI, or install one with: pip install ".[mpich]"'
        ) from None
    everyone = World()
    if everyone.size == 1 < tasks:
        raise InputError(
            f"{tasks} tasks were launched, but MPI sees only one. With srun, add --mpi=pmi2 for MPICH or "
            "--mpi=pmix for Open MPI; otherwise use the mpiexec of the library that `hpctori doctor` names"
        )
    return everyone if everyone.size > 1 else SERIAL


def array_shard(environment: Mapping[str, str]) -> tuple[int, int] | None:
    """(index, count) of this task in a SLURM job array."""
    try:
        task, first, last, count = (
            int(environment[f"SLURM_ARRAY_TASK_{key}"]) for key in ("ID", "MIN", "MAX", "COUNT")
        )
        step = int(environment.get("SLURM_ARRAY_TASK_STEP", 1))
    except (KeyError, ValueError):
        return None
    if len(range(first, last + 1, max(step, 1))) != count:
        raise InputError("the indices of this SLURM array are not evenly spaced: give --shard I/N")
    return (task - first) // max(step, 1), count


def mpi_library() -> str:
    """Its name and version, found without starting MPI in a process that has no need of it."""
    import mpi4py

    mpi4py.rc.initialize = False
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        return "none found: hpctori runs as one process"
    return " ".join(MPI.Get_library_version().split("\0")[0].splitlines()[0].split(",")[0].split())
