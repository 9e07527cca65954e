"""From two tori and a plane to the two legs of a search, or to the reason why there can be none."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from math import isclose, log

import numpy as np

from hpctori.advice import on_command_line, option
from hpctori.analysis.planes import Plane, Swarm
from hpctori.arrays import Array
from hpctori.connections.bodies import bodies_of
from hpctori.connections.legs import Leg
from hpctori.errors import InputError
from hpctori.flow.events import Finish
from hpctori.flow.fields import Fields
from hpctori.flow.maps import Flow
from hpctori.models.registry import is_shipped
from hpctori.torus import Torus

logger = logging.getLogger(__name__)

# A whisker starts this far from its torus, or so many times the torus's error if that is more.
_OFFSET, _OVER_THE_ERROR = 1e-6, 100
_POINTS_ON_A_TORUS = 2048
# Points along each angle at first, for a leg of one angle, of two, ...
_SAMPLING = (512, 48, 20, 10, 6)
MOST_SAMPLES = 2_000_000
# Trajectories are followed into a body as far as this share of its radius, so that the cells that graze it are whole.
_INTO_A_BODY = 0.5


@dataclass(frozen=True)
class Question:
    legs: list[Leg]  # the unstable whisker of the first torus, and the stable whisker of the second
    plane: Plane
    crossings: tuple[int, int]
    sampling: list[int]
    tolerance: float  # the largest gap of a connection
    head_on: bool  # whether the legs cross the plane in opposite directions, and so cannot meet


def _names() -> tuple[str, str]:
    return ("FROM", "TO") if on_command_line() else ("the origin", "the destination")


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


def _require_one_energy(tori: Sequence[Torus], speed: float, tolerance: float) -> None:
    first, second = (torus.energy for torus in tori)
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
    if stated > (most := int(MOST_SAMPLES ** (1 / leg.dimension))):
        raise InputError(f"a whisker of {leg.dimension} angles allows up to {option('sampling', most)}")
    return stated


def _growth_rate(torus: Torus, name: str) -> float:
    try:
        unstable, _ = torus.strongest_real_pair()
    except InputError as error:
        raise InputError(f"{name} has no whisker: {error}") from None
    if sum(abs(value) > 1 + 1e-3 for value in torus.multipliers) > 1:
        logger.warning("%s is unstable in several directions, and only the strongest is followed", name)
    return log(abs(torus.multipliers[unstable])) / torus.period


def pose(
    tori: Sequence[Torus], plane: str, frame: str, crossings: Sequence[int], time: float | None, sampling: int | None
) -> Question:
    """x, y and z in `plane` are those of `frame`."""
    _require_one_model(tori)
    rates = [_growth_rate(torus, name) for torus, name in zip(tori, _names(), strict=True)]
    swarms, cut = [_points_on(torus) for torus in tori], Plane.parse(plane, tori[0].output_frame(frame), "both")
    forcing, value = _acting_angle(swarms[0]), _fixed_value(cut, swarms[0])
    error = max(torus.torus_error for torus in tori)
    tolerance = max(1e-8, 30 * error)
    if forcing is None:
        field: Array = Fields(tori[0].model, tori[0].parameters).vector_field(swarms[0].points)
        _require_one_energy(tori, float(np.median(np.linalg.norm(field, axis=0))), tolerance)
    sides = [_side_of(cut, swarm, name) for swarm, name in zip(swarms, _names(), strict=True)]
    way = float(np.mean([abs(swarm.points[cut.coordinate] - value).mean() for swarm in swarms]))
    offset = max(_OFFSET, _OVER_THE_ERROR * error)
    spheres = tuple((body.centre, _INTO_A_BODY * body.radius) for body in bodies_of(tori[0]))
    legs, directions = [], []
    for stable, (torus, rate, side, crossing) in enumerate(zip(tori, rates, sides, crossings, strict=True)):
        first_direction = side if stable else -side  # as time runs forward
        if cut.direction:
            crossing = 2 * crossing - (first_direction == cut.direction)
        directions.append(first_direction * (-1) ** crossing)
        limit = time or log(max(way / offset, 1.0)) / rate + (1 + crossing) * torus.period
        legs.append(Leg(torus, bool(stable), Finish(cut.coordinate, value, crossing, spheres), offset, limit, forcing, way))
    sizes = [_sampling(leg, sampling) for leg in legs]
    return Question(legs, cut, (crossings[0], crossings[1]), sizes, tolerance, directions[0] != directions[1])
