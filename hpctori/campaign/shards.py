"""Shards: the parts of a study that separate jobs compute, and which of them a task of a SLURM array means."""

import os
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass

from hpctori.errors import InputError, warn
from hpctori.runtime.parallel.slurm import ArrayTask
from hpctori.store.atomic import Lock, create_if_absent
from hpctori.store.disk import look_afresh, names_in
from hpctori.store.folder import Folder

# The ranks of a killed job may take a moment to die and let go of their locks.
_LOCK_PATIENCE = 3.0
_LOCK_NAME = re.compile(r"shard-\d+-of-(\d+)")


@dataclass(frozen=True)
class Shard:
    """Every count-th block of tori. Neighbours in a row cost about the same, so the shards are balanced."""

    index: int = 0
    count: int = 1

    def holds(self, torus: int, block: int = 1) -> bool:
        return torus // block % self.count == self.index

    def __str__(self) -> str:
        return f"{self.index}/{self.count}"


def take(folder: Folder, shard: Shard, *, of_rows: bool = False) -> Lock:
    """Lock the shard, so that a second job on it is refused.

    The lock may not reach other hosts. Its file's name also records into how many shards the lifts were split.
    """
    kind = "rows" if of_rows and shard.count > 1 else "shard"
    lock = Lock(path := folder.locks / f"{kind}-{shard.index}-of-{shard.count}")
    if not lock.acquire(_LOCK_PATIENCE):
        lock.close()
        raise InputError(f"another job is already working on {folder.path}; wait for it to end, or stop it")
    with suppress(OSError):
        os.utime(path)
    return lock


def latest_count(folder: Folder) -> int | None:
    """Into how many shards the folder was last split, if it ever was."""
    by_count: dict[int, list[str]] = {}
    for name in names_in(folder.locks):
        if (match := _LOCK_NAME.fullmatch(name)) and int(match[1]) > 1:
            by_count.setdefault(int(match[1]), []).append(name)

    def last_used(count: int) -> tuple[float, int]:
        paths = [folder.locks / name for name in by_count[count]]
        for path in paths:
            look_afresh(path)
        return max(path.stat().st_mtime for path in paths), count

    return max(by_count, key=last_used) if len(by_count) > 1 else next(iter(by_count), None)


def unfinished(blocks: Iterable[int], count: int) -> list[int]:
    return sorted({block % count for block in blocks})


def _names_shards(task: ArrayTask, count: int, folder: Folder, blocks_left: Callable[[], Iterable[int]]) -> bool:
    """Whether the array's indices are numbers of the folder's shards, as `merge` lists them."""
    if task.count >= count or task.last >= count:
        return False
    if task.count == 1 or task.indices not in (range(task.count), range(1, task.count + 1)):
        return True
    # An array 0-3 may mean "shards 0 to 3 again" or "a new split into four". It means the first only if all four are
    # unfinished. The first task leaves a mark, so that later ones decide alike even if a shard has finished since.
    mark = folder.locks / f"array-{task.job}-{task.first}-{task.last}-repeats-shards-of-{count}"
    if set(task.indices) <= set(unfinished(blocks_left(), count)):
        create_if_absent(mark)
    return mark.name in names_in(folder.locks)


def shard_of(
    task: ArrayTask, folder: Folder, blocks_left: Callable[[], Iterable[int]], *, of_rows: bool = False
) -> Shard:
    count = None if of_rows else latest_count(folder)
    if count is not None and _names_shards(task, count, folder, blocks_left):
        shard, reason = Shard(task.index, count), f"since {folder.path} was split into {count}"
    elif task.indices is not None:
        shard, reason = Shard(task.indices.index(task.index), task.count), f"since the array has {task.count} task(s)"
    else:
        known = f"; those of {folder.path} go from 0 to {count - 1}" if count else ""
        raise InputError(
            f"the indices of this SLURM array are not evenly spaced, and name no known shards{known}. Give --shard I/N"
        )
    advice = ". For a whole study in each task, add --shard 0/1" if shard.count > 1 else ""
    warn(f"task {task.index} of a SLURM array computes shard {shard}, {reason}{advice}")
    return shard
