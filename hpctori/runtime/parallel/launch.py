"""Finding out whether a launcher started this process, and joining its job.

Every descendant of a task inherits the launcher's variables, even a job that is submitted from it. And a task
may start MPI only once. So the variables are checked before they are believed, and MPI starts only when needed.
"""

import os
import select
import stat
import sys
from collections.abc import Mapping
from functools import cache

from hpctori.errors import InputError
from hpctori.runtime.parallel.group import SERIAL, Group
from hpctori.runtime.parallel.slurm import environment_of_shell, step_name

# MPI's own launchers come first: under them, SLURM's figures count their daemons.
_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
_RANKS = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "MV2_COMM_WORLD_RANK", "PMIX_RANK", "PALS_RANKID", "ALPS_APP_PE")
_PREFIXES = ("PMI_", "PMIX_", "OMPI_COMM_WORLD_", "MV2_COMM_WORLD_", "MPI_LOCAL", "SLURM_STEP", *_RANKS)
_SLURM_PMIX = "slurm.pmix."


def _launchers(environment: Mapping[str, str]) -> dict[str, str]:
    """The variables by which a launcher speaks to its tasks, as opposed to the user's settings."""
    return {name: value for name, value in environment.items() if name.startswith(_PREFIXES) and "_MCA_" not in name}


def _is_socket(descriptor: str) -> bool:
    try:
        return stat.S_ISSOCK(os.fstat(int(descriptor)).st_mode)
    except (OSError, ValueError):
        return False


def inherited(environment: Mapping[str, str]) -> set[str]:
    """The launchers' variables that were meant for some other process."""
    present, stale = _launchers(environment), []
    shell = environment_of_shell(environment) if present else None
    if shell is not None and _launchers(shell) == present:  # no launcher stands between it and us
        return set(present)
    if "PMI_FD" in present and not _is_socket(present["PMI_FD"]):
        if present.get("PMI_JOBID") == step_name(environment):
            return set(present)
        stale.append("PMI_")
    namespace = present.get("PMIX_NAMESPACE", "")
    if namespace.startswith(_SLURM_PMIX) and namespace != _SLURM_PMIX + step_name(environment):
        stale.append("PMIX_")
    return {name for name in present if name.startswith(tuple(stale))}


def _first(names: tuple[str, ...], environment: Mapping[str, str]) -> int | None:
    stale = inherited(environment)
    values = (environment.get(name, "") for name in names if name not in stale)
    return next((int(value) for value in values if value.isdecimal()), None)


def launched_tasks(environment: Mapping[str, str]) -> int:
    """How many tasks the launcher says that it started. An allocation alone starts one."""
    return _first(_SIZES, environment) or 1


def launched_rank(environment: Mapping[str, str]) -> int:
    """Which of the launcher's tasks this process is, found without starting MPI."""
    return _first((*_RANKS, "SLURM_PROCID") if launched_tasks(environment) > 1 else _RANKS, environment) or 0


def _is_alone(environment: Mapping[str, str]) -> bool:
    if launched_tasks(environment) > 1:
        return False
    by_srun = environment.get("PMIX_NAMESPACE", "").startswith(_SLURM_PMIX)
    # Some launchers give a rank and no size. Only MPI can then tell.
    return by_srun or _first(_SIZES[:-1], environment) == 1 or _first(_RANKS, environment) is None


def _has_started_mpi_before() -> bool:
    """PMI hangs up on a task at MPI_Finalize, and says nothing before MPI_Init."""
    descriptor = os.environ.get("PMI_FD")
    if descriptor is None or "mpi4py.MPI" in sys.modules:
        return False
    channel = select.poll()
    channel.register(int(descriptor), select.POLLIN)
    return bool(channel.poll(0))


def forget_inherited() -> None:
    """Remove the variables that were meant for another process, before MPI starts and believes them."""
    for name in inherited(os.environ):
        del os.environ[name]


@cache
def world() -> Group:
    """All the ranks of this job. A process on its own needs no MPI library."""
    if _is_alone(os.environ):
        return SERIAL
    tasks = launched_tasks(os.environ)
    forget_inherited()
    if _has_started_mpi_before():
        raise InputError(
            "an earlier command of this task has used MPI, and a launcher lets each task start it only once. "
            "Give this command an srun or mpiexec of its own"
        )
    try:
        from hpctori.runtime.parallel.mpi import World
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


def joined_world() -> Group:
    """The world if this process has joined it, without starting MPI if it has not."""
    return world() if world.cache_info().currsize else SERIAL


def mpi_library() -> str:
    """Its name and version, found without starting MPI in a process that has no need of it."""
    import mpi4py

    mpi4py.rc.initialize = False
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        return "none found: hpctori runs as one process"
    return " ".join(MPI.Get_library_version().split("\0")[0].splitlines()[0].split(",")[0].split())
