"""Computing a few tori of a study as a job would, to see what they cost."""

from collections.abc import Iterator, Sequence
from math import gcd
from typing import NamedTuple

import numpy as np

from hpctori.campaign.blocks import is_rough
from hpctori.campaign.lifter import Lifter
from hpctori.campaign.messages import ComputeStretch, Member
from hpctori.campaign.plan import planned_row
from hpctori.campaign.tasks import Tasks
from hpctori.families.noble import GOLDEN
from hpctori.flow.cache import working_time
from hpctori.store.records import Entry, Record

# A sampled torus is the last of so many, which predict it.
_IN_SUCCESSION = 3
# In a file, for each of the three records of a torus.
_RECORD_BYTES = 600


class Sample(NamedTuple):
    """A circular torus with all its lifts."""

    id: int
    seconds: float
    bytes: float


def spread_out(count: int) -> Iterator[int]:
    """The numbers under `count`, in an order in which any first few are spread evenly."""
    stride = next(own for own in range(round(count / GOLDEN), count + 2) if gcd(own, count) == 1)
    return ((count // 2 + place * stride) % count for place in range(count))


def _runs(row: Sequence[Record], place: int, count: int) -> list[Sequence[Record]]:
    """A short row is taken whole. A long one has so many runs, evenly spaced, of which one ends at the `place`."""
    if len(row) <= count * _IN_SUCCESSION:
        return [[record] for record in row]
    ends = sorted((place + turn * len(row) // count) % len(row) for turn in range(count))
    return [row[max(0, end + 1 - _IN_SUCCESSION) : end + 1] for end in ends]


def _grown(tasks: Tasks, planned: Sequence[Record]) -> dict[int, tuple[Entry, float]]:
    found, start = {}, working_time()
    for entry in tasks.stretch(ComputeStretch(planned, (), ())):
        found[entry.record.id], start = (entry, working_time() - start), working_time()
    return found


def _lifted(tasks: Tasks, lifter: Lifter, circular: Entry) -> Iterator[Sample]:
    """Of a sweep it takes the first value, and two past the middle, as costs rise. The latest stands for the rest."""
    first, lifts, costs = circular.record.id, tasks.study.lifts, []
    members = lifter.in_order([Member(first + value, circular) for value in range(lifts)])
    for place in sorted({0, max(0, (typical := 2 * lifts // 3) - 1), typical}):
        start = working_time()
        lifter.add(members[place], entry := lifter.lifted(members[place]))
        costs.append(np.array([working_time() - start, 8 * entry.record.size(tasks.header) + 3 * _RECORD_BYTES]))
        seconds, size = (costs[0] + (lifts - 1) * costs[-1]).tolist()
        yield Sample(first, seconds, size + 8 * circular.record.size(tasks.header))


def samples_of(tasks: Tasks, row: Sequence[Record], place: int, count: int) -> Iterator[Sample]:
    """Each has its share of what the row costs to begin. One replaces any before it that has its id."""
    runs, start = _runs(row, place, count), working_time()
    planned_row(tasks.study.family, row)
    entering = working_time() - start
    grown = _grown(tasks, [record for run in runs for record in run])
    entering += grown[runs[0][0].id][1] if len(runs[0]) > 1 else 0.0
    is_guided = tasks.block > 1 and not tasks.study.sweep  # in a sweep, neighbours help only the first value
    for index in spread_out(len(runs)):
        *before, (circular, seconds) = (grown[record.id] for record in runs[index])
        lifter = Lifter(tasks)
        for entry, _ in before if is_guided and not is_rough(circular.record) else ():
            list(_lifted(tasks, lifter, entry))
        for sample in _lifted(tasks, lifter, circular):
            yield sample._replace(seconds=sample.seconds + seconds + entering / len(row))
