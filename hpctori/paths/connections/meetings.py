"""Lists of meetings, one for each leg: their gaps, and which of them are the same connection."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from hpctori.numerics.arrays import Array
from hpctori.paths.connections.legs import Leg
from hpctori.paths.connections.newton import Meeting

# Two meetings are one if they are closer than this share of the way to the plane, and this share of a flying time.
SAME_PLACE, _SAME_TIME = 1e-4, 1e-3


def chosen(meetings: Sequence[Meeting], indices: Array) -> list[Meeting]:
    return [Meeting(*(part[..., indices] for part in own)) for own in meetings]


def joined(lists: Sequence[Sequence[Meeting]]) -> list[Meeting]:
    return [
        Meeting(*(np.concatenate(field, -1) for field in zip(*own, strict=True))) for own in zip(*lists, strict=True)
    ]


def gaps_of(meetings: Sequence[Meeting]) -> Array:
    return np.linalg.norm(meetings[0].places - meetings[1].places, axis=0)


def flight_times(meetings: Sequence[Meeting]) -> Array:
    return meetings[0].times - meetings[1].times


def distinct(legs: Sequence[Leg], meetings: Sequence[Meeting]) -> Array:
    """The indices of those that are not the same as an earlier one.

    The place alone does not tell: paths that part at a close flyby pass the plane all but together. The time at which
    a path is one offset from its torus is uncertain by the torus's error.
    """
    marks = [meetings[0].places / (SAME_PLACE * legs[0].way)]
    for leg, own in zip(legs, meetings, strict=True):
        laps = _SAME_TIME + 10 * leg.torus.torus_error / (leg.offset * abs(leg.growth))
        marks.append(own.times[None] / (laps * leg.torus.period))
    pairs = KDTree(np.concatenate(marks).T).query_pairs(1.0, output_type="ndarray")
    return np.setdiff1d(np.arange(len(meetings[0].sides)), pairs[:, 1])


def connections_among(legs: Sequence[Leg], meetings: Sequence[Meeting], tolerance: float) -> list[Meeting]:
    """Each once, as the meeting with the least gap."""
    gaps = gaps_of(meetings)
    meetings = chosen(meetings, gaps.argsort(kind="stable")[: (gaps <= tolerance).sum()])
    return chosen(meetings, distinct(legs, meetings))
