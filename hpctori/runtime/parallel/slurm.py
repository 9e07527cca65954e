"""What SLURM's variables say about this process, and whether they are about this process at all."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class ArrayTask:
    """One task of a job array. All but `index` describe the present submission, and not the study."""

    index: int
    first: int
    last: int
    count: int
    step: int = 1
    job: str = ""

    @property
    def indices(self) -> range | None:
        """Those of the whole array. SLURM does not tell them unless they are evenly spaced."""
        even = range(self.first, self.last + 1, max(self.step, 1))
        return even if len(even) == self.count and self.index in even else None


def array_task(environment: Mapping[str, str]) -> ArrayTask | None:
    try:
        index, first, last, count = (
            int(environment[f"SLURM_ARRAY_TASK_{key}"]) for key in ("ID", "MIN", "MAX", "COUNT")
        )
        step = int(environment.get("SLURM_ARRAY_TASK_STEP", 1))
    except (KeyError, ValueError):
        return None
    return ArrayTask(index, first, last, count, step, environment.get("SLURM_ARRAY_JOB_ID", ""))


def step_name(environment: Mapping[str, str]) -> str:
    """JOB.STEP, as SLURM's MPI plugins write it."""
    return f"{environment.get('SLURM_JOB_ID')}.{environment.get('SLURM_STEP_ID')}"


def environment_of_shell(environment: Mapping[str, str]) -> dict[str, str] | None:
    """What SLURM gave to the batch script or the interactive shell that this process descends from.

    None if SLURM's task is anything else, such as this very program or a wrapper around it.
    """
    try:
        task = Path("/proc", str(int(environment["SLURM_TASK_PID"])))
        _, parent, group, _, terminal, *_ = (task / "stat").read_bytes().rpartition(b")")[2].split()
        given = os.fsdecode((task / "environ").read_bytes())
        # A shell that is typed into has a terminal, and gives each command a process group of its own.
        typed_into = int(terminal) != 0 and int(group) != os.getpgrp()
        if typed_into or _is_batch_script(task, int(parent)):
            return dict(setting.partition("=")[::2] for setting in given.split("\0"))
    except (KeyError, ValueError, OSError):
        pass
    return None


def _is_batch_script(task: Path, parent: int) -> bool:
    # Some sites hide other users' processes, and slurmstepd is root's: so its title is only the second sign.
    if b"/slurm_script\0" in (task / "cmdline").read_bytes():
        return True
    return re.match(rb"slurmstepd: \[\S+\.batch\]", Path(f"/proc/{parent}/cmdline").read_bytes()) is not None
