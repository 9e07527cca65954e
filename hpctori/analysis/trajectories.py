"""Motion on a torus, and on its whiskers."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from hpctori.analysis.bodies import Body, bodies_of
from hpctori.analysis.planes import Plane, Surface, Swarm, crossings
from hpctori.analysis.sections import MAX_POINTS, epochs, spread_angles
from hpctori.errors import InputError, option, warn
from hpctori.flow.maps import Flow
from hpctori.inputs import arguments
from hpctori.inputs.quantities import LENGTH, TIME
from hpctori.numerics.arrays import Array
from hpctori.torus import Torus, a_torus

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
    if np.any(theta) and not internal:
        warn(f"{option('theta')} has no effect on an orbit: {option('tau')} moves the start along it")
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
    # The primary on whose surface each one ended: 1 for the small one, 2 for the large, and 0 for none.
    hit: Array = field(default_factory=lambda: np.zeros(0, int))


def span_in_position(torus: Torus) -> float:
    return float(np.ptp(torus.K[..., : torus.model.degrees].reshape(-1, torus.model.degrees), axis=0).max())


def _shortfall(
    whisker: Whisker, span: float, extent: Sequence[float], time_to_leave: float, bodies: Sequence[Body]
) -> str:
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
    for number, body in enumerate(bodies, 1):
        if hits := (whisker.hit == number).sum():
            parts.append(f"{hits} of {count} trajectories hit the {body.name}, and end on its surface")
    if lost := (np.isnan(whisker.times[:, -1]) & ~arrived & (whisker.hit == 0)).sum():
        parts.append(f"{lost} of {count} trajectories end early, in a collision or running away")
    return "; ".join(parts)


def _default_time(torus: Torus, exponent: float, to_a_plane: bool) -> float:
    span = (4 if to_a_plane else 1.75) * torus.period
    if torus.iterate.has_real_pair:
        return span
    return float(
        np.clip(np.log(_DEFAULT_GROWTH) / exponent + span - 1.75 * torus.period, span, _MOST_LAPS * torus.period)
    )


def _step_off(torus: Torus, offset: float | str, bundle: Array) -> float:
    """The offset in the model's units. `bundle` has its vectors at the starts."""
    units = torus.output_frame().known_units
    step, given = float(units.read(offset, LENGTH, "offset")), option("offset", offset)
    if abs(step) > 1e9:
        raise InputError(f"{given} is far from the torus; the default is 1e-6")
    if abs(step) > 0.1 * torus.iterate.thickness > 0:
        warn(f"{given} is not small against the torus, so the trajectories are off its whisker")
    elif abs(step) < torus.torus_error:
        warn(f"{given} is under the torus's own error, which then decides the side")
    if isinstance(offset, str):
        distances = abs(step) * np.linalg.norm(bundle[:3], axis=0)
        near, far = (units.length_text(distance, 3) for distance in (distances.min(), distances.max()))
        warn(f"{given} is a step in position and velocity together. In position alone it is {near} to {far}")
    return step


def _followed(start: Swarm, durations: Array, steps: int, surfaces: Sequence[Surface]) -> tuple[Array, Array, Array]:
    """Times (steps + 1, p), states (steps + 1, 2n, p), and the index of the surface that ends each, or -1."""
    states, times = np.full((steps + 1, *start.points.shape), np.nan), np.full((steps + 1, len(durations)), np.nan)
    states[0], times[0], ended_on, here = start.points, 0.0, np.full(len(durations), -1), start
    for step in range(1, steps + 1):
        following = here.after(durations)
        states[step], times[step] = following.points, np.where(np.isnan(following.points[0]), np.nan, step * durations)
        for index, surface in enumerate(surfaces):
            which, landed = crossings(surface, here, following, durations)
            for i, state, time in zip(which, landed.points.T, landed.times - start.times[which], strict=True):
                if ended_on[i] < 0 or abs(time) < abs(times[step, i]):
                    states[step, :, i], times[step, i], ended_on[i] = state, time, index
        here = replace(following, points=np.where(ended_on < 0, following.points, np.nan))
    return times, states, ended_on


def follow_whisker(
    torus: Torus,
    kind: str,
    plane: Plane | None,
    *,
    time: float | str | None,
    side: str,
    offset: float | str,
    count: int,
) -> Whisker:
    exponent = np.log(abs(torus.multipliers[torus.strongest_real_pair()[0]])) / torus.period
    time, frame = time or _default_time(torus, exponent, plane is not None), torus.output_frame()
    span = float(frame.time_taken(time, "time", np.zeros(1))[0])
    laps, signs = span / torus.period, np.repeat(_SIDES[side], count)
    if len(signs) * _STEPS_PER_PERIOD * laps > MAX_POINTS:
        raise InputError(
            f"a whisker may have up to {MAX_POINTS} points, at {_STEPS_PER_PERIOD} for each trajectory and flying "
            f"time: give a smaller {option('time')} or {option('count')}"
        )
    steps, internal = max(1, int(np.ceil(_STEPS_PER_PERIOD * laps))), len(torus.iterate.rho)
    tau, *angles = np.tile(spread_angles(len(torus.grid) + 1, count), len(_SIDES[side]))
    where = np.reshape(angles, (len(angles), len(tau)))
    base, *bundles = torus.bundle_points_at(where, tau)
    bundle, phases = bundles[kind == "stable"], where[internal:]
    step_off, flow = _step_off(torus, offset, bundle), Flow(torus.model, torus.parameters)

    start = Swarm(flow, base + step_off * signs * bundle, phases, epochs(torus, phases))
    durations = frame.time_taken(time, "time", start.times, 1 if kind == "unstable" else -1) / steps
    bodies = [body for body in bodies_of(torus) if body.is_known]
    times, states, ended_on = _followed(start, durations, steps, [*bodies, *filter(None, [plane])])
    on_plane, hit = ended_on == len(bodies), np.where(ended_on < len(bodies), ended_on + 1, 0)
    whisker = Whisker(
        times.T, np.moveaxis(states, -1, 0), where[:internal].T, tau, phases.T, signs, on_plane, plane, hit=hit
    )

    gaps = [plane.gaps(start.moved_to(*sample)) for sample in zip(states, times, strict=True)] if plane else [0.0]
    extent = np.nanmin(gaps), np.nanmax(gaps)
    growth = 1e-3 * span_in_position(torus) / max(abs(step_off), 1e-300)
    if shortfall := _shortfall(whisker, span, extent, np.log(max(growth, 1)) / exponent, bodies):
        warn(f"{kind} whisker: {shortfall}")
    return replace(whisker, shortfall=shortfall)


@arguments.checked(
    torus=a_torus,
    kind=arguments.choice("unstable", "stable"),
    time=arguments.or_with_unit(TIME, arguments.positive),
    plane=arguments.text,
    side=arguments.choice(*_SIDES),
    offset=arguments.or_with_unit(LENGTH, arguments.number()),
    count=arguments.whole(1, MAX_POINTS),
)
def manifold(
    torus: Torus,
    kind: str = "unstable",
    *,
    time: float | str | None = None,
    plane: str | None = None,
    side: str = "both",
    offset: float | str = 1e-6,
    count: int = 60,
) -> Whisker:
    """A whisker of the strongest real pair, from `count` points a side at `offset` times its bundle.

    Trajectories run for `time` (by default 1.75 T, or 4 T with a plane), or to their first crossing of `plane`.
    One that hits a primary of a named system ends on its surface.
    On a torus with further pairs the default is longer if the whisker needs that to leave.
    """
    end = None if plane is None else Plane.parse(plane, torus.output_frame(), "both")
    return follow_whisker(torus, kind, end, time=time, side=side, offset=offset, count=count)
