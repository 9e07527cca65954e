"""Following a classical family of periodic orbits, from the mass ratio alone. `classical/` says how each starts.

A branch is a list of orbits along the family, from where it is born to where it ends. They bracket the ones that are
wanted, which `orbits.members` finds. Those that leave the plane are northern.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from importlib import import_module

import numpy as np

from hpctori.errors import Failure, InputError
from hpctori.models.lengths import nearness
from hpctori.models.primaries import hill_radius
from hpctori.models.three_body import ELLIPTIC
from hpctori.numerics.arrays import TWO_PI, Array
from hpctori.orbits.continuation import between, family
from hpctori.orbits.equilibria import Mode, lyapunov_start
from hpctori.orbits.libration import LibrationPoint
from hpctori.orbits.orbit import Orbit

# The first orbit of a family, and its first and its longest step, as shares of the distance to the nearest primary.
FIRST_SIZE, FIRST_STEP, _LONGEST_STEP = 1e-4, 0.01, 0.2
# On a large orbit a step may be this share of its size.
_GROWTH = 0.25
# An approach to within so many Hill radii counts as a collision. JPL's catalogue takes the halo orbits far closer.
_COLLISION, COLLISION_OF_A_HALO = 3e-3, 2e-4
# Where a family meets another the equations are singular, so it is followed only this share of the last step there.
_NEARLY = 0.99


@dataclass(frozen=True, eq=False)
class Branch:
    orbits: list[Orbit]
    end: str  # such as "it ends in a collision"
    delay: float  # their segments start so many segments after the plane y = 0, on which close approaches fall


@dataclass(frozen=True)
class Recipe:
    """A file of `classical/` has one, called RECIPE. The file's name, with dashes, is the family's."""

    follow: Callable[[float, str], Branch]  # from mu and the libration point
    points: tuple[str, ...] = ()  # at which it exists; the first is the default
    is_planar: bool = True
    has_branches: bool = False  # whether it has a southern mirror image, besides itself


def recipe(name: str) -> Recipe:
    return import_module(f"hpctori.orbits.classical.{name.replace('-', '_')}").RECIPE


def circular(mu: float) -> dict[str, float]:
    return {"mu": mu, "e": 0.0}


def _clearance(orbit: Orbit, limit: float) -> tuple[bool, float]:
    """Whether it is the large primary that the orbit comes closest to, in Hill radii, and how close, in collisions.

    That has the sign of the sense in which the orbit passes, which changes as a planar family goes through a collision.
    """
    mu = orbit.parameters["mu"]
    radii = limit * hill_radius(mu), _COLLISION * hill_radius(1 - mu)
    small, large = nearness(orbit.parameters), nearness(orbit.parameters, large=True)
    near, (x, y, _, px, py, _) = orbit.peak(lambda *at: np.maximum(small(*at) / radii[0], large(*at) / radii[1]), 6)
    centre = mu if (is_large := x > mu - 0.5) else mu - 1
    return is_large, -near * np.sign((x - centre) * (py - centre) - y * px)


def followed(
    first: Orbit,
    heading: Array,
    scale: float,
    side: Callable[[Orbit], float] = lambda _: 1.0,
    *,
    collision: float = _COLLISION,
    delay: float = 0.5,
    longest: float = np.inf,
) -> Branch:
    """`side` changes its sign where the family meets its own mirror image."""
    beside = first.at(first.unknowns + FIRST_SIZE * scale * heading)
    first, beside = (orbit.resampled(orbit.segments, delay) for orbit in (first, beside))
    heading = np.append((beside.points - first.points).T, 0.0) / (FIRST_SIZE * scale)
    orbits, last_primary, last_gap = list[Orbit](), False, np.inf

    def ending(end: str, beyond: Orbit | None = None, fraction: float = 0.0) -> Branch:
        with suppress(Failure):
            orbits.extend([between(orbits[-1], beyond, fraction)] if beyond else [])
        return Branch(orbits, end, delay)

    for orbit in family(first, heading, FIRST_STEP * scale, _LONGEST_STEP * scale, _GROWTH, exact=True):
        if orbits and (before := side(orbits[-1])) * side(orbit) < 0:
            return ending("it ends on another family", orbit, _NEARLY * before / (before - side(orbit)))
        primary, gap = _clearance(orbit, collision)
        is_planar, is_close = abs(orbit.points[2]).max() < 1e-9, max(abs(gap), abs(last_gap)) < 0.3 / _COLLISION
        if is_planar and is_close and primary == last_primary and gap * last_gap < 0:
            roots = np.sqrt(np.abs([last_gap, gap]))  # these change evenly along the family
            return ending("it ends in a collision", orbit, (roots[0] - 1) / roots.sum())
        orbits.append(orbit)
        last_primary, last_gap = primary, gap
        if abs(gap) < 1:
            return ending("it ends in a collision")
        if orbit.period > longest:
            return ending("it is not followed to longer periods")
    return ending("it could be followed no further")


def from_the_far_side(orbit: Orbit, heading: Array) -> tuple[Orbit, Array]:
    """Both, counted from the point that is farthest from the small primary. On a small orbit that has y = 0."""
    first = int(abs(orbit.points[0] + 1 - orbit.parameters["mu"]).argmax()) * len(orbit.points)
    unknowns, heading = (np.append(np.roll(part[:-1], -first), part[-1]) for part in (orbit.unknowns, heading))
    return orbit.at(unknowns), heading


def first_harmonic_of_z(orbit: Orbit) -> float:
    """The first harmonic of z."""
    return float(orbit.points[2] @ np.cos(TWO_PI * (np.arange(orbit.segments) + 0.5) / orbit.segments))


def smallest(point: LibrationPoint, mode: Mode) -> tuple[Orbit, Array]:
    return lyapunov_start(ELLIPTIC, point.parameters, point.state, mode, FIRST_SIZE * point.distance)


def triangle_height(point: str) -> float:
    """The y of a libration point in the paper's frame."""
    return {"L4": -1, "L5": 1}.get(point, 0) * 0.75**0.5


@lru_cache(maxsize=8)
def branch(name: str, mu: float, point: str) -> Branch:
    """It is followed once in a process, however many of its orbits are wanted."""
    try:
        return recipe(name).follow(mu, point)
    except Failure:
        is_keplerian = point in ("L3", "L4", "L5") and mu < 1e-3
        cause = ": so small a mass ratio leaves its orbits too nearly Keplerian" if is_keplerian else ""
        raise InputError(
            f"the start of the {name} family at {point} cannot be found for mu = {mu:.6g}{cause}"
        ) from None
