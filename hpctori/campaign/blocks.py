"""Blocks: runs of consecutive tori that one group lifts in order, so that each can start from those before it.

The blocks follow from the plan alone, and their cuts from the circular tori. So what a torus starts from does not
depend on ranks, shards or restarts.
"""

from collections import deque
from collections.abc import Callable, Sequence
from math import prod

from hpctori.compute.routes import Routes
from hpctori.compute.study import Study
from hpctori.errors import Outcome
from hpctori.families.rows import Candidate, Quantity
from hpctori.method.iterate import Iterate
from hpctori.solver.neighbours import Neighbour, guess_from, is_smooth
from hpctori.solver.predictor import nearest_apart
from hpctori.solver.thresholds import CONTINUATION
from hpctori.store.records import Entry, Record

# The first torus of a block has no neighbour, so long blocks are cheaper. Short ones share out better.
_LONGEST, _BLOCKS_IN_A_ROW = 16, 2
_MOST_LIFTS = 64  # in a block of a sweep
# In rows of fewer tori than this, neighbours are too far apart to help.
_DENSE_ROW = 20
# A circular torus of more points than this hardly ever has a smooth lift, and its lift may take seconds.
_ROUGH_CIRCLE = 80
# In the paper's study, a circular torus on so many points takes twice the least time to lift. From there on, the time
# grows as this power of the points.
_DOUBLE_COST, _POWER = 52, 2.7


def block_length(study: Study, plan: Sequence[Record]) -> int:
    """In ids, so that it holds every lift of its circular tori."""
    in_a_row = len(plan) // study.lifts // (plan[-1].row + 1) if plan else 0
    if in_a_row < _DENSE_ROW or study.family.quantity != Quantity.PERIOD or not study.problem.legs:
        return study.lifts
    return study.lifts * max(1, min(_LONGEST, in_a_row // _BLOCKS_IN_A_ROW, _MOST_LIFTS // study.lifts))


def is_rough(circular: Record) -> bool:
    """Whether it is lifted alone. It then cuts its block into parts, which may be lifted side by side."""
    return prod(circular.grid) > _ROUGH_CIRCLE


def weight(circular: Record) -> float:
    """About what its lift costs, compared with others of its study."""
    return 1 + (prod(circular.grid) / _DOUBLE_COST) ** _POWER


class Predecessors:
    """The last tori of a block. They are taken from their entries, even if just computed, as a restart would."""

    def __init__(self, unpacked: Callable[[Entry], Iterate]) -> None:
        self._unpacked = unpacked
        self._last: deque[tuple[Entry, Entry]] = deque(maxlen=CONTINUATION.trail)
        self._prepared: dict[tuple[float, int], Neighbour] = {}

    def add(self, circular: Entry, lifted: Entry) -> None:
        self._last.append((circular, lifted))

    def guess(self, circular: Record, routes: Routes, beside: Sequence[tuple[Entry, Entry]] = ()) -> Iterate | None:
        """`beside` are further neighbours, from an earlier result. They lie on both sides, and so bear one more."""

        def prepared(before: Entry, after: Entry) -> Neighbour:
            known = self._prepared.get((before.record.T, after.record.checksum))
            if known and known.lifted.segments == routes.start.segments:
                return known
            return Neighbour.between(self._unpacked(before), self._unpacked(after), routes.reversal)

        fit = [
            (before, after)
            for before, after in (*self._last, *beside)
            if _are_alike(before.record, circular)
            and after.record.outcome == Outcome.LIFTED
            and is_smooth(after.record.grid)
        ]
        nearest = nearest_apart([before.record.T for before, _ in fit], circular.T, CONTINUATION.trail + bool(beside))
        pairs = (fit[place] for place in nearest)
        self._prepared = {(before.record.T, after.record.checksum): prepared(before, after) for before, after in pairs}
        return guess_from(list(self._prepared.values()), routes.start) if self._prepared else None


def _are_alike(first: Record, second: Record) -> bool:
    """Whether two circular tori have grown from one seed, and so share their segments and phases."""
    same_way = Candidate(**first.candidate) == Candidate(**second.candidate)  # a file leaves out the defaults
    same_cut = (first.segments, first.held_segments) == (second.segments, second.held_segments)
    return bool(first.fields) and first.row == second.row and same_way and same_cut
