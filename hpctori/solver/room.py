"""Whether memory can hold the work on a grid. The functions here are collective."""

import platform
from collections.abc import Sequence
from math import prod

from hpctori import memory
from hpctori.advice import NO_MEMORY, spelled
from hpctori.errors import Failure, TooLarge
from hpctori.method.iterate import Iterate
from hpctori.outcomes import Outcome
from hpctori.parallel.group import SERIAL, Group
from hpctori.solver.settings import Settings

# At its peak, a Newton step holds about so many copies of K and the bundles.
_COPIES = 17
# Under so many bytes, nobody is asked.
_SURE_TO_FIT = 2**28


def _shortage(numbers: int, ranks: Group, sharers: int) -> str:
    """Empty if a torus of so many numbers can be solved by `sharers` of the ranks."""
    need = 8 * _COPIES * numbers
    if need < _SURE_TO_FIT:
        return ""
    neighbours = min(sharers, ranks.collect(platform.node()).count(platform.node()))
    room = sharers * min(ranks.collect(memory.capacity(neighbours)))
    return f"needs about {need / 1e9:.3g} {NO_MEMORY}, and there are {room / 1e9:.3g}" if need > room else ""


def refuse_too_large_a_grid(settings: Settings, dimension: int, world: Group = SERIAL, group_size: int = 1) -> None:
    """Before any work, for a grid that the user has fixed. The least torus has one segment and two bundles."""
    if shortage := _shortage(3 * dimension * settings.fixed_points, world, group_size):
        grid = spelled("grid", list(settings.grid or ()))
        raise TooLarge(f"{grid} {shortage}: give a smaller grid, or leave it out for one that is as fine as needed")


def require_room(iterate: Iterate, shape: Sequence[int]) -> None:
    """Before the iterate moves to a larger grid."""
    numbers = (1 + len(iterate.bundles)) * len(iterate.points) * iterate.held_segments * prod(shape)
    if shortage := _shortage(numbers, iterate.grid.owners, iterate.grid.owners.size):
        raise Failure(Outcome.GRID_LIMIT, f"a grid of {'x'.join(map(str, shape))} {shortage}")
