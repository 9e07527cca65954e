"""Motion on a torus, and on its whiskers."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from hpctori import arguments
from hpctori.advice import option
from hpctori.analysis.planes import Plane, Swarm, crossings
from hpctori.analysis.sections import MAX_POINTS, epochs, spread_angles
from hpctori.arrays import Array
from hpctori.errors import InputError
from hpctori.flow.maps import Flow
from hpctori.torus import Torus, a_torus

log = logging.getLogger(__name__)

_SIDES = {"plus": [1], "minus": [-1], "both": [1, -1]}
_STEPS_PER_PERIOD = 150
# A weak whisker is followed until it has grown by this factor, for up to so many flying times.
_DEFAULT_GROWTH, _MOST_LAPS = 3e4, 30


@arguments.checked(torus=a_torus, times=arguments.numbers, theta=arguments.numbers, tau=arguments.numbers)
def trajectory(torus: Torus, times: ArrayLike, theta: float | Sequence[float] = 0.0, tau: float = 0.0) -> Array:
    """States (times, 2n) of the motion that is at (theta, tau) at time zero, when the external angles are zero.

    Each is read from the parameterization, so the motion stays on the torus over any span.
    """
    laps, internal = np.ravel(times) / torus.period, len(torus.iterate.rho)
    if np.size(theta) not in (1, internal) or np.size(tau) not in (1, len(laps)):
        raise InputError(f"a trajectory starts at one point, which has one tau and {internal} in theta")
    start = np.zeros(len(torus.grid))
    start[:internal] = np.ravel(theta)
    return torus.points_at(start[:, None] + np.outer(torus.turns, laps), np.ravel(tau) + laps).T


@dataclass(frozen=True)
class Whisker:
    """Trajectories that leave a torus, forward or backward in time. Each is NaN after its end."""

    times: Array  # (trajectories, samples)
    states: Array  # (trajectories, samples, 2n)
    theta: Array  # (trajectories, internal angles): with tau and phi, where on the torus each one starts
    tau: Array
    phi: Array
    side: Array  # the sign of each one's offset along the bundle
    on_plane: Array  # whether each one ended on the plane
    plane: Plane | None = None
    shortfall: str = ""  # says how many did not end as asked, if any


def span_in_position(torus: Torus) -> float:
    return float(np.ptp(torus.K[..., : torus.model.degrees].reshape(-1, torus.model.degrees), axis=0).max())


def _shortfall(whisker: Whisker, span: float, extent: Sequence[float], time_to_leave: float) -> str:
    plane, count, arrived, parts = whisker.plane, len(whisker.side), whisker.on_plane, []
    if plane is not None and not arrived.any():
        low, high = (plane.amount(float(f"{plane.value + gap:.6g}")) for gap in (min(extent), max(extent)))
        parts.append(
            f"no trajectory reaches the plane {plane}, {plane.way}, within a time of {span:.4g}: "
            f"on them, {plane.name} is from {low} to {high}"
        )
    elif plane is not None and not arrived.all():
        sides = set(whisker.side[arrived])
        where = f", all on the {'plus' if 1 in sides else 'minus'} side" * (sides != set(whisker.side))
        parts.append(
            f"only {arrived.sum()} of {count} trajectories reach the plane {plane} within a time of {span:.4g}{where}"
        )
    if early := (arrived & (np.nanmax(abs(whisker.times), 1) < time_to_leave)).sum():
        parts.append(f"the plane cuts the torus: {early} of {count} trajectories end on it before they have left")
    if lost := (np.isnan(whisker.times[:, -1]) & ~arrived).sum():
        parts.append(f"{lost} of {count} trajectories end early, in a collision or running away")
    return "; ".join(parts)


def follow_whisker(
    torus: Torus, kind: str, plane: Plane | None, *, time: float | None, side: str, offset: float, count: int
) -> Whisker:
    exponent = np.log(abs(torus.multipliers[torus.strongest_real_pair()[0]])) / torus.period
    span = (1.75 if plane is None else 4) * torus.period if time is None else time
    if time is None and not torus.iterate.has_real_pair:
        span = np.clip(np.log(_DEFAULT_GROWTH) / exponent + span - 1.75 * torus.period, span, _MOST_LAPS * torus.period)
    laps, trajectories = span / torus.period, count * len(_SIDES[side])
    if trajectories * _STEPS_PER_PERIOD * laps > MAX_POINTS:
        raise InputError(
            f"a whisker may have up to {MAX_POINTS} points, at {_STEPS_PER_PERIOD} for each trajectory and flying "
            f"time: give a smaller {option('time')} or {option('count')}"
        )
    if abs(offset) > 1e9:
        raise InputError(f"{option('offset', offset)} is far from the torus; the default is 1e-6")
    if abs(offset) > 0.1 * torus.iterate.thickness > 0:
        log.warning(
            "%s is not small against the torus, so the trajectories are off its whisker", option("offset", offset)
        )
    elif abs(offset) < torus.torus_error:
        log.warning("%s is under the torus's own error, which then decides the side", option("offset", offset))
    signs, steps = np.repeat(_SIDES[side], count), max(1, int(np.ceil(_STEPS_PER_PERIOD * laps)))
    internal, duration = len(torus.iterate.rho), span / steps * (1 if kind == "unstable" else -1)
    tau, *angles = np.tile(spread_angles(len(torus.grid) + 1, count), len(_SIDES[side]))
    where = np.reshape(angles, (len(angles), len(tau)))
    base, *bundles = torus.bundle_points_at(where, tau)

    points, phases = base + offset * signs * bundles[kind == "stable"], where[internal:]
    here = Swarm(Flow(torus.model, torus.parameters), points, phases, start := epochs(torus, phases))
    states, times = np.full((steps + 1, *points.shape), np.nan), np.full((steps + 1, len(signs)), np.nan)
    states[0], times[0], on_plane, extent = points, 0.0, np.zeros(len(signs), bool), list[float]()
    for step in range(1, steps + 1):
        following = here.after(duration)
        states[step], times[step] = following.points, np.where(np.isnan(following.points[0]), np.nan, step * duration)
        if plane is not None and len(gaps := (gaps := plane.gaps(here))[np.isfinite(gaps)]):
            which, landed = crossings(plane, here, following, duration)
            which, first = np.unique(which, return_index=True)
            states[step][:, which], times[step, which] = landed.points[:, first], landed.times[first] - start[which]
            on_plane[which] = True
            extent += [gaps.min(), gaps.max()]
        here = replace(following, points=np.where(on_plane, np.nan, following.points))
    whisker = Whisker(times.T, np.moveaxis(states, -1, 0), where[:internal].T, tau, phases.T, signs, on_plane, plane)
    growth = 1e-3 * span_in_position(torus) / max(abs(offset), 1e-300)
    time_to_leave = np.log(max(growth, 1)) / exponent
    if shortfall := _shortfall(whisker, span, extent or [np.nan], time_to_leave):
        log.warning("%s whisker: %s", kind, shortfall)
    return replace(whisker, shortfall=shortfall)


@arguments.checked(
    torus=a_torus,
    kind=arguments.choice("unstable", "stable"),
    time=arguments.positive,
    plane=arguments.text,
    side=arguments.choice(*_SIDES),
    offset=arguments.number(),
    count=arguments.whole(1, MAX_POINTS),
)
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
    """A whisker of the strongest real pair, from `count` points a side at `offset` times its bundle.

    Trajectories run for `time` (by default 1.75 T, or 4 T with a plane), or to their first crossing of `plane`.
    On a torus with further pairs the default is longer if the whisker needs that to leave.
    """
    end = None if plane is None else Plane.parse(plane, torus.output_frame(), "both")
    return follow_whisker(torus, kind, end, time=time, side=side, offset=offset, count=count)
