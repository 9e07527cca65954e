"""Poincare sections of a torus (section 4.5)."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import qmc

from hpctori.analysis.planes import Plane, advance, land, phases_after
from hpctori.arrays import Array
from hpctori.flow.maps import Flow
from hpctori.torus import Torus

_STEPS_PER_SEGMENT = 12


@dataclass(frozen=True)
class Section:
    states: Array  # (points, 2n)
    phases: Array  # (points, external angles), in turns


def spread_angles(dimensions: int, count: int) -> Array:
    """Points that cover a torus evenly, shape (dimensions, count)."""
    return qmc.Halton(dimensions, scramble=False).random(count).T if dimensions else np.zeros((0, count))


def default_plane(torus: Torus) -> str:
    return f"x{torus.model.degrees}=0"


def section(torus: Torus, plane: str | None = None, count: int | None = None) -> Section:
    """Where `count` trajectories on the torus cross a plane within one flying time.

    The default plane is x3 = 0, crossed upward. A circular torus gives a curve, and a lifted one a band.
    """
    cut = Plane.parse(plane or default_plane(torus), torus.model.degrees)
    count = count or (512 if sum(size > 1 for size in torus.grid) <= 1 else 4096)
    flow, angles = Flow(torus.model, torus.parameters), spread_angles(len(torus.grid), count)
    duration, internal = torus.period / torus.segments / _STEPS_PER_SEGMENT, torus.model.degrees - 2
    states, phases = [], []
    # Each segment starts afresh on the torus, or the trajectories would fall off it.
    starts = [angles + torus.turns[:, None] * i / torus.segments for i in range(torus.segments + 1)]
    corners = [torus.points_at(start, np.full(count, i / torus.segments)) for i, start in enumerate(starts)]
    for start, points, corner in zip(starts, corners, corners[1:], strict=False):
        for step in range(_STEPS_PER_SEGMENT):
            now = phases_after(flow, start[internal:], step * duration)
            # Sharing the segment's end with the next one counts a crossing there exactly once.
            following = corner if step == _STEPS_PER_SEGMENT - 1 else advance(flow, points, now, duration)
            crossing = cut.crossed(points, following, duration)
            landed, times = land(flow, cut, points[:, crossing], now[:, crossing], 1.001 * duration)
            states.append(landed.T)
            phases.append(phases_after(flow, now[:, crossing], times).T % 1)
            points = following
    return Section(np.concatenate(states), np.concatenate(phases))
