"""Joining the shards of a run. It is apart from `runs` because it needs no model, and so no compiler."""

from pathlib import Path

from hpctori.campaign.merge import merge
from hpctori.runtime import progress
from hpctori.runtime.parallel.group import Group
from hpctori.runtime.parallel.stopping import StopRequest
from hpctori.store.folder import Folder


def join_shards(folder: Path, world: Group, stop: StopRequest) -> None:
    """Every rank calls this."""
    with progress.displayed("starting", world.rank == 0):
        merge(Folder(folder), world, stop)
