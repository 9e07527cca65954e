"""Vertical Lyapunov orbits, which are figures of eight."""

from hpctori.models.three_body import ELLIPTIC
from hpctori.orbits.branches import Branch, Recipe, circular, first_harmonic_of_z, followed, smallest
from hpctori.orbits.libration import LibrationPoint


def _follow(mu: float, name: str) -> Branch:
    point = LibrationPoint(ELLIPTIC, circular(mu), name)
    return followed(*smallest(point, point.vertical_mode), point.distance, first_harmonic_of_z)


RECIPE = Recipe(_follow, ("L1", "L2", "L3"), is_planar=False)
