"""Whether memory can hold the work on a grid. The functions here are collective."""

import platform
from collections.abc import Sequence
from math import prod

from hpctori.errors import Failure, Finding, Outcome, TooLarge, option_or_key
from hpctori.method.iterate import Iterate
from hpctori.report.sentences import sentence
from hpctori.runtime import memory
from hpctori.runtime.parallel.group import SERIAL, Group
from hpctori.solver.settings import Settings

# At its peak, a Newton step holds about so many copies of K and the bundles.
_COPIES = 17
# Under so many bytes, nobody is asked.
_SURE_TO_FIT = 2**28


def _shortage(shape: Sequence[int], numbers: int, ranks: Group, sharers: int) -> Finding | None:
    """None if a torus with so many numbers at each point can be solved by `sharers` of the ranks."""
    need = 8 * _COPIES * numbers * prod(shape)
    if need < _SURE_TO_FIT:
        return None
    neighbours = min(sharers, ranks.collect(platform.node()).count(platform.node()))
    if need <= (room := sharers * min(ranks.collect(memory.capacity(neighbours)))):
        return None
    return Finding.of(Outcome.GRID_LIMIT, reason="memory", grid=shape, needed_gb=need / 1e9, memory_gb=room / 1e9)


def refuse_too_large_a_grid(settings: Settings, dimension: int, world: Group = SERIAL, group_size: int = 1) -> None:
    """Before any work, for a grid that the user has fixed. The least torus has one segment and two bundles."""
    if shortage := _shortage(settings.grid or (), 3 * dimension, world, group_size):
        cure = f"give a smaller {option_or_key('grid')}, or leave it out for one that is as fine as needed"
        raise TooLarge(f"{sentence(shortage)}: {cure}")


def require_room(iterate: Iterate, shape: Sequence[int]) -> None:
    """Before the iterate moves to a larger grid."""
    numbers = (1 + len(iterate.bundles)) * len(iterate.points) * iterate.held_segments
    if shortage := _shortage(shape, numbers, iterate.grid.owners, iterate.grid.owners.size):
        raise Failure.of(shortage)
