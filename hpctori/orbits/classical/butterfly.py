"""Butterfly orbits."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hpctori.errors import InputError
from hpctori.models.primaries import hill_radius
from hpctori.models.three_body import ELLIPTIC
from hpctori.numerics.arrays import Array
from hpctori.orbits.branches import COLLISION_OF_A_HALO, FIRST_STEP, Branch, Recipe, branch, circular, followed
from hpctori.orbits.continuation import crossings
from hpctori.orbits.orbit import Orbit, corrected, on_plane

# Butterflies go on growing loops far from the small primary. They are followed up to this period.
_LONGEST_BUTTERFLY = 12.0
# Under this mass ratio they are born too near a collision to be found there. One of the period below is carried over.
_LEAST_MU_OF_A_BIRTH, _CARRIED_PERIOD, _CARRYING_STEPS = 1e-3, 3.2, 12


def _doubling(orbit: Orbit) -> float:
    """It changes its sign where a pair of multipliers passes through -1."""
    return float(np.prod(1 + orbit.multipliers).real)


def _butterflies_from(first: Orbit, heading: Array, side: Callable[[Orbit], float] = lambda _: 1.0) -> Branch:
    scale = hill_radius(first.parameters["mu"])
    return followed(first, heading, scale, side, collision=COLLISION_OF_A_HALO, delay=0, longest=_LONGEST_BUTTERFLY)


def _carried(orbit: Orbit, mu: float) -> Orbit:
    """To another small mass ratio. Near the small primary, orbits scale with its Hill radius."""
    for radius in np.linspace(hill_radius(orbit.parameters["mu"]), hill_radius(mu), _CARRYING_STEPS + 1)[1:]:
        old, new, along_x = orbit.parameters["mu"], 3 * radius**3, np.array([1, 0, 0, 0, 1, 0])[:, None]
        points = (orbit.points - (old - 1) * along_x) * radius / hill_radius(old) + (new - 1) * along_x
        orbit = corrected(Orbit(ELLIPTIC, circular(new), points, orbit.period))
    return replace(orbit, parameters=circular(mu))


def _follow(mu: float, _: str) -> Branch:
    """Born where the L2 halo orbits double their period for the last time before they collide.

    Two segments, between the far points, are sure to keep clear of the close approaches, which drift.
    """
    if mu < _LEAST_MU_OF_A_BIRTH:
        known = branch("butterfly", _LEAST_MU_OF_A_BIRTH, "L2").orbits
        middle = _carried(next(orbit for orbit in known if orbit.period > _CARRIED_PERIOD), mu)
        longer = np.sign(middle.along_family[-1]) * middle.along_family
        before = _butterflies_from(middle, -longer, lambda orbit: float(orbit.points[0, 0] - orbit.points[0, 1]))
        after = _butterflies_from(middle, longer)
        return replace(after, orbits=[*before.orbits[:0:-1], *after.orbits])
    halos = list(crossings(branch("halo", mu, "L2").orbits, _doubling))
    if not halos:
        raise InputError(
            f"with mu = {mu:.6g} the L2 halo orbits never double their period, so there are no butterflies"
        )
    halo = halos[-1].resampled(halos[-1].segments, -0.5).resampled(1)
    twice = Orbit(ELLIPTIC, halo.parameters, np.tile(halo.points, 2), 2 * halo.period)
    vector = np.linalg.svd(halo.transitions[0] + np.eye(6))[2][-1]  # it comes back reversed after one revolution
    apart = np.sign(vector[0]) * np.concatenate([vector, -vector, [0.0]]) / 2**0.5
    guess = twice.unknowns + FIRST_STEP * hill_radius(mu) * apart
    return _butterflies_from(corrected(twice.at(guess), on_plane(guess, apart)), apart)


RECIPE = Recipe(_follow, ("L2",), is_planar=False, has_branches=True)
