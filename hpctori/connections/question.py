"""From two tori and a plane to the two legs of a search, or to the reason why there can be none."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import isclose, log

import numpy as np

from hpctori.advice import on_command_line, option
from hpctori.analysis.planes import Plane, Swarm
from hpctori.connections.bodies import bodies_of
from hpctori.connections.legs import Leg
from hpctori.errors import InputError
from hpctori.flow.events import Finish
from hpctori.flow.fields import Fields
from hpctori.flow.maps import Flow
from hpctori.models.registry import is_shipped
from hpctori.torus import Torus

# A whisker starts this far from its torus, or so many times the torus's error if that is more.
_OFFSET, _OVER_THE_ERROR = 1e-6, 100
# The gap of a connection may be this much, or so many times the torus's error.
_TOLERANCE, _ERRORS_IN_A_GAP = 1e-8, 30
_POINTS_ON_A_TORUS, _PROBES = 2048, 256
# Points along each angle at first, for a leg of one angle, of two, ...
_SAMPLING = (512, 48, 20, 10, 6)
_MOST_SAMPLES, _MOST_CROSSINGS, _MOST_LAPS = 1_000_000, 50, 300
# Trajectories are followed into a body as far as this share of its radius, so that the cells that graze it are whole.
_INTO_A_BODY = 0.9


@dataclass(frozen=True)
class Question:
    legs: list[Leg]  # the unstable whisker of the first torus, and the stable whisker of the second
    plane: Plane
    crossings: tuple[int, int]
    sampling: list[int]
    tolerance: float  # the largest gap of a connection
    head_on: bool  # whether the legs cross the plane in opposite directions, and so cannot meet

    @property
    def flat(self) -> bool:
        """Whether both tori lie in the plane of a three-body model's primaries, which their whiskers never leave."""
        return all(is_shipped(leg.torus.model) and abs(leg.torus.K[..., [2, 5]]).max() < 1e-9 for leg in self.legs)

    @property
    def too_thin(self) -> bool:
        """Whether the legs have fewer angles than there are equations, so that they meet only by exception."""
        first = self.legs[0]
        equations = first.torus.model.dimension - 2 * self.flat - 2 * (first.forcing is None)
        return sum(leg.dimension for leg in self.legs) < equations


def _names() -> tuple[str, str]:
    return ("FROM", "TO") if on_command_line() else ("the origin", "the destination")


def _check_limits(crossings: Sequence[int], time: float | None, tori: Sequence[Torus]) -> None:
    if len(crossings) != 2 or not all(1 <= number <= _MOST_CROSSINGS for number in crossings):
        raise InputError(f"{option('crossings', crossings)} should be two numbers, each from 1 to {_MOST_CROSSINGS}")
    if time is not None and time > (most := _MOST_LAPS * max(torus.period for torus in tori)):
        raise InputError(f"{option('time', time)} is over {_MOST_LAPS} flying times, which is {most:.4g}")


def _is_forced(torus: Torus) -> bool:
    return any(torus.parameters[name] for name in torus.model.forcing)


def _require_one_model(tori: Sequence[Torus]) -> None:
    first, second = tori
    shared = first.parameters.keys() & second.parameters.keys()
    # Without their forcing, all the shipped models are the circular problem.
    alike = first.model.name == second.model.name or all(is_shipped(own.model) and not _is_forced(own) for own in tori)
    if alike and all(isclose(first.parameters[key], second.parameters[key], rel_tol=1e-12) for key in shared):
        return
    models = [
        f"{name} is of the model {torus.model.name!r} with "
        + ", ".join(f"{key} = {value!r}" for key, value in torus.parameters.items())
        for name, torus in zip(_names(), tori, strict=True)
    ]
    raise InputError(f"a trajectory moves in one model, and these tori are of two: {'; '.join(models)}. {_partner()}")


def _partner() -> str:
    if on_command_line():
        return "`hpctori torus --partner-of FROM ...` gives a torus of the same model and energy"
    return "`compute_torus(partner_of=origin, ...)` gives a torus of the same model and energy"


def _require_one_energy(tori: Sequence[Torus], swarm: Swarm, tolerance: float) -> None:
    """A difference in energy is a gap that nothing can close, of about that difference over the speed."""
    first, second = (torus.energy for torus in tori)
    speed = np.median(np.linalg.norm(Fields(tori[0].model, tori[0].parameters).vector_field(swarm.points), axis=0))
    if abs(first - second) > speed * tolerance / 2:
        names = _names()
        raise InputError(
            f"without a forcing the energy is conserved, and {names[0]} has {first:.13g} while {names[1]} has "
            f"{second:.13g}: no trajectory joins them. " + _partner() * is_shipped(tori[0].model)
        )


def _points_on(torus: Torus) -> Swarm:
    angles = np.random.default_rng(0).random((len(torus.grid) + 1, _POINTS_ON_A_TORUS))
    points, phases = torus.points_at(angles[1:], angles[0]), angles[1 + len(torus.iterate.rho) :]
    return Swarm(Flow(torus.model, torus.parameters), points, phases, np.zeros(_POINTS_ON_A_TORUS))


def _acting_angle(swarm: Swarm) -> int | None:
    """The external angle on which the vector field depends, if there is one."""
    fields, acting = Fields(swarm.flow.model, swarm.flow.parameters), []
    field = fields.vector_field(swarm.points, swarm.phases)
    for j, turn in enumerate(np.eye(len(swarm.phases))):
        if abs(fields.vector_field(swarm.points, swarm.phases + 0.3 * turn[:, None]) - field).max() > 1e-13:
            acting.append(j)
    if len(acting) > 1:
        raise InputError(
            f"with {len(acting)} external angles, connections come in continuous families. This search finds isolated "
            "ones, in models with one such angle or none"
        )
    return acting[0] if acting else None


def _fixed_value(plane: Plane, swarm: Swarm) -> float:
    """The plane's value in the model's own coordinate."""
    points = np.zeros((len(swarm.points), 4))
    points[plane.coordinate, 1::2] = 1.0
    gaps = plane.gaps(Swarm(swarm.flow, points, swarm.phases[:, :4], np.array([0.0, 0.0, 1.0, 1.0])))
    with np.errstate(divide="ignore", invalid="ignore"):
        now, later = gaps[::2] / (gaps[::2] - gaps[1::2])
    if (plane.frame.name == "inertial" and plane.coordinate < 2) or not abs(now - later) < 1e-12:
        raise InputError(
            f"the plane {plane} moves in the frame in which the primaries stand still. Give one of that frame, "
            "such as x1=-0.99"
        )
    return float(now)


def _side_of(plane: Plane, swarm: Swarm, name: str) -> int:
    """Whether the torus is above the plane or below."""
    gaps = plane.gaps(swarm)
    low, high = gaps.min(), gaps.max()
    if low - 0.01 * (high - low) <= 0 <= high + 0.01 * (high - low):  # the samples fall a little short of its edge
        ends = " to ".join(plane.amount(float(f"{plane.value + gap:.6g}")) for gap in (low, high))
        raise InputError(
            f"the plane {plane} touches {name}, on which {plane.name} is from {ends}. Its whisker then crosses it "
            "without end as it winds off the torus, and no crossing is the first: choose a plane clear of both tori"
        )
    return 1 if low > 0 else -1


def _sampling(leg: Leg, stated: int | None) -> int:
    if stated is None:
        return _SAMPLING[min(leg.dimension, len(_SAMPLING)) - 1]
    if not 4 <= stated <= (most := int(_MOST_SAMPLES ** (1 / leg.dimension))):
        raise InputError(f"{option('sampling', stated)} should be from 4 to {most}, for whiskers of this dimension")
    return stated


def _growth_rate(torus: Torus, name: str) -> float:
    """Of the distance from the torus, on its strongest whisker."""
    try:
        unstable, _ = torus.strongest_real_pair()
    except InputError as error:
        raise InputError(f"{name} has no whisker: {error}") from None
    return log(abs(torus.multipliers[unstable])) / torus.period


def _with_usual_time(leg: Leg) -> Leg:
    """Its time is cut to what most trajectories of its quicker side take to the plane, with room to spare.

    The few that take far longer have lingered near some other orbit, and form a tangle that no search can exhaust.
    """
    times = abs(leg.at_random(np.repeat([1, -1], _PROBES)).times).reshape(2, _PROBES)
    quartiles = [np.nanpercentile(own, [25, 75]) for own in times if np.isfinite(own).mean() >= 0.25]
    limits = [late + max(1.5 * (late - early), leg.torus.period / 2) for early, late in quartiles]
    return replace(leg, time=float(f"{min(limits, default=leg.time):.3g}"))


def pose(
    tori: Sequence[Torus], plane: str, frame: str, crossings: Sequence[int], time: float | None, sampling: int | None
) -> Question:
    """x, y and z in `plane` are those of `frame`."""
    origin, names = tori[0], _names()
    _check_limits(crossings, time, tori)
    _require_one_model(tori)
    rates = [_growth_rate(torus, name) for torus, name in zip(tori, names, strict=True)]
    swarms, cut = [_points_on(torus) for torus in tori], Plane.parse(plane, origin.output_frame(frame), "both")
    forcing, value = _acting_angle(swarms[0]), _fixed_value(cut, swarms[0])
    error = max(torus.torus_error for torus in tori)
    offset, tolerance = max(_OFFSET, _OVER_THE_ERROR * error), max(_TOLERANCE, _ERRORS_IN_A_GAP * error)
    if forcing is None:
        _require_one_energy(tori, swarms[0], tolerance)
    sides = [_side_of(cut, swarm, name) for swarm, name in zip(swarms, names, strict=True)]
    way = float(np.mean([abs(swarm.points[cut.coordinate] - value).mean() for swarm in swarms]))
    shrunk = _INTO_A_BODY / (1 + origin.parameters.get("e", 0.0))  # in the pulsating frame, at apoapsis
    spheres = tuple((body.centre, shrunk * body.radius) for body in bodies_of(origin))

    legs, directions = [], []
    for stable, (torus, rate, side, number) in enumerate(zip(tori, rates, sides, crossings, strict=True)):
        # Crossings alternate in direction. That of the first is taken as time runs forward.
        first = side if stable else -side
        crossing = 2 * number - (first == cut.direction) if cut.direction else number
        directions.append(first if crossing % 2 else -first)
        ample = 1.25 * log(max(way / offset, 1.0)) / rate + (crossing + 1) * max(torus.period, 1 / rate)
        finish = Finish(cut.coordinate, value, crossing, spheres)
        leg = Leg(torus, bool(stable), finish, offset, time or ample, forcing, way)
        legs.append(leg if time else _with_usual_time(leg))
    sizes = [_sampling(leg, sampling) for leg in legs]
    return Question(legs, cut, (crossings[0], crossings[1]), sizes, tolerance, directions[0] != directions[1])
