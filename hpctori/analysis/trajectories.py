"""Motion on a torus, and on its whiskers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hpctori.analysis.planes import Plane, advance, land, phases_after
from hpctori.analysis.sections import spread_angles
from hpctori.arrays import TWO_PI, Array
from hpctori.errors import InputError
from hpctori.flow.maps import Flow
from hpctori.torus import Torus

MAX_POINTS = 5_000_000
_SIDES = {"plus": [1], "minus": [-1], "both": [1, -1]}


def trajectory(torus: Torus, times: ArrayLike, theta: float | Sequence[float] = 0.0, tau: float = 0.0) -> Array:
    """States (times, 2n) of the motion that is at (theta, tau) at time zero, when the external angles are zero.

    Each is read from the parameterization, so the motion stays on the torus over any span.
    """
    laps = np.ravel(times) / torus.period
    start = np.zeros(len(torus.grid))
    start[: torus.model.degrees - 2] = theta
    return torus.points_at(start[:, None] + np.outer(torus.turns, laps), tau + laps).T


@dataclass(frozen=True)
class Whisker:
    """Trajectories that leave a torus, forward or backward in time. Each is NaN after its end."""

    times: Array  # (trajectories, samples)
    states: Array  # (trajectories, samples, 2n)
    theta: Array  # (trajectories, n - 2): with tau and phi, where on the torus each one starts
    tau: Array
    phi: Array
    side: Array  # the sign of each one's offset along the bundle
    on_plane: Array  # whether each one ended on the plane


def manifold(
    torus: Torus,
    kind: str = "unstable",
    *,
    time: float | None = None,
    plane: str | None = None,
    side: str = "both",
    offset: float = 1e-6,
    count: int = 60,
) -> Whisker:
    """The unstable or the stable whisker, from `count` points a side at `offset` times the bundle.

    Trajectories run for `time` (by default 1.75 T, or 4 T with a plane), or to their first crossing of `plane`.
    """
    if kind not in ("unstable", "stable") or side not in _SIDES:
        raise InputError("a whisker is 'unstable' or 'stable', and its side is 'plus', 'minus' or 'both'")
    cut = None if plane is None else Plane.parse(plane, torus.model.degrees, "both")
    span = (1.75 if cut is None else 4) * torus.period if time is None else time
    signs, steps = np.repeat(_SIDES[side], count), int(np.ceil(150 * span / torus.period))
    if not 0 < len(signs) * steps <= MAX_POINTS:
        raise InputError(f"a whisker may have from 1 to {MAX_POINTS} points: change its time or its count")
    internal, duration = torus.model.degrees - 2, span / steps * (1 if kind == "unstable" else -1)
    tau, *angles = np.tile(spread_angles(len(torus.grid) + 1, count), len(_SIDES[side]))
    where = np.reshape(angles, (len(angles), len(tau)))
    base, *bundles = torus.bundle_points_at(where, tau)

    flow, phases = Flow(torus.model, torus.parameters), where[internal:]
    points = base + offset * signs * bundles[kind == "stable"]
    states, times = np.full((steps + 1, *points.shape), np.nan), np.full((steps + 1, len(signs)), np.nan)
    states[0], times[0], on_plane = points, 0.0, np.zeros(len(signs), bool)
    for step in range(1, steps + 1):
        now = phases_after(flow, phases, (step - 1) * duration)
        states[step] = advance(flow, points, now, duration)
        times[step] = np.where(np.isnan(states[step, 0]), np.nan, step * duration)
        if cut is not None and (crossing := cut.crossed(points, states[step], duration)).any():
            states[step][:, crossing], late = land(flow, cut, points[:, crossing], now[:, crossing], duration)
            times[step, crossing] += late - duration
            on_plane |= crossing
        points = np.where(on_plane, np.nan, states[step])
    return Whisker(times.T, np.moveaxis(states, -1, 0), where[:internal].T, tau, phases.T, signs, on_plane)


def epochs(torus: Torus, phases: Array) -> Array:
    """When, in its first turn, the first external angle has the values in `phases` (points, angles)."""
    return TWO_PI * phases[:, 0] / torus.model.frequencies[0] if phases.shape[1] else np.zeros(len(phases))
