"""Blocks: runs of consecutive tori that one group lifts in order, so that each can start from those before it.

The blocks follow from the plan alone, and their cuts from the circular tori. So what a torus starts from does not
depend on ranks, shards or restarts.
"""

from collections import deque
from collections.abc import Callable, Sequence
from itertools import groupby
from math import prod

from hpctori.compute.routes import Routes
from hpctori.compute.study import Study
from hpctori.errors import Outcome
from hpctori.families.rows import Candidate, Quantity
from hpctori.method.iterate import Iterate
from hpctori.solver.neighbours import Neighbour, guess_from, is_smooth
from hpctori.solver.thresholds import CONTINUATION
from hpctori.store.records import Entry, Record

# The first torus of a block has no neighbour, so long blocks are cheaper. Short ones share out better.
_LONGEST, _BLOCKS_IN_A_ROW = 16, 2
# In rows of fewer tori than this, neighbours are too far apart to help.
_DENSE_ROW = 20
# A circular torus of more points than this hardly ever has a smooth lift, and its lift may take seconds.
_ROUGH_CIRCLE = 80


def block_length(study: Study, plan: Sequence[Record]) -> int:
    in_a_row = len(plan) // (plan[-1].row + 1) if plan else 0
    if in_a_row < _DENSE_ROW or study.family.quantity != Quantity.PERIOD or not study.problem.legs:
        return 1
    return min(_LONGEST, in_a_row // _BLOCKS_IN_A_ROW)


def cut(block: Sequence[Record]) -> list[list[int]]:
    """The ids in a block of circular tori, in parts that may be lifted side by side. A rough torus is a part alone."""
    parts: list[list[int]] = []
    for is_rough, records in groupby(block, lambda record: prod(record.grid) > _ROUGH_CIRCLE):
        ids = [record.id for record in records]
        parts += [[torus] for torus in ids] if is_rough else [ids]
    return parts


class Predecessors:
    """The last tori of a block. They are taken from their entries, even if just computed, as a restart would."""

    def __init__(self, unpacked: Callable[[Entry], Iterate]) -> None:
        self._unpacked = unpacked
        self._last: deque[tuple[Entry, Entry]] = deque(maxlen=CONTINUATION.trail)
        self._prepared: dict[int, Neighbour] = {}

    def add(self, circular: Entry, lifted: Entry) -> None:
        self._last.append((circular, lifted))

    def guess(self, circular: Record, routes: Routes) -> Iterate | None:
        def prepared(before: Entry, after: Entry) -> Neighbour:
            known = self._prepared.get(before.record.id)
            if known and known.lifted.segments == routes.start.segments:
                return known
            return Neighbour.between(self._unpacked(before), self._unpacked(after), routes.reversal)

        self._prepared = {
            before.record.id: prepared(before, after)
            for before, after in self._last
            if _are_alike(before.record, circular)
            and after.record.outcome == Outcome.LIFTED
            and is_smooth(after.record.grid)
        }
        return guess_from(list(self._prepared.values()), routes.start) if self._prepared else None


def _are_alike(first: Record, second: Record) -> bool:
    """Whether two circular tori have grown from one seed, and so share their segments and phases."""
    same_way = Candidate(**first.candidate) == Candidate(**second.candidate)  # a file leaves out the defaults
    return bool(first.fields) and first.row == second.row and same_way
