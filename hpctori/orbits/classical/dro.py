"""Distant retrograde orbits."""

import numpy as np

from hpctori.models.primaries import hill_radius
from hpctori.models.three_body import ELLIPTIC
from hpctori.numerics.arrays import TWO_PI
from hpctori.orbits.branches import Branch, Recipe, circular, followed
from hpctori.orbits.orbit import Orbit, corrected

# The smallest DRO, in Hill radii.
_FIRST_DRO = 0.02


def _follow(mu: float, _: str) -> Branch:
    """The smallest are circles about the small primary, which start on the side of the large one."""

    radius = _FIRST_DRO * hill_radius(mu)
    speed, turn, flat = (mu / radius) ** 0.5, np.exp(-1j * TWO_PI * np.arange(8) / 8), np.zeros(8)
    position, momentum = mu - 1 + radius * turn, 1j * (mu - 1 - speed * turn)
    points = np.array([position.real, position.imag, flat, momentum.real, momentum.imag, flat])
    first = corrected(Orbit(ELLIPTIC, circular(mu), points, TWO_PI / (speed / radius + 1)))
    return followed(first, np.sign(first.along_family[-1]) * first.along_family, 3 * hill_radius(mu))


RECIPE = Recipe(_follow)
