"""The short-period orbits around L4 and L5."""

import numpy as np

from hpctori.errors import InputError
from hpctori.flow.fields import Fields
from hpctori.models.three_body import ELLIPTIC
from hpctori.orbits.branches import FIRST_SIZE, Branch, Recipe, circular, followed, triangle_height
from hpctori.orbits.equilibria import centre_modes, lyapunov_start

ROUTH_MU = (1 - (23 / 27) ** 0.5) / 2


def _follow(mu: float, name: str) -> Branch:
    if mu >= ROUTH_MU:
        raise InputError(
            f"{name} has short-period orbits only if it is stable, with mu < {ROUTH_MU:.4g}; mu is {mu:.4g}"
        )
    x, y = mu - 0.5, triangle_height(name)
    point = np.array([x, y, 0, -y, x, 0])
    planar = [mode for mode in centre_modes(Fields(ELLIPTIC, circular(mu)), point) if abs(mode[1][2]) < 0.1]
    start = lyapunov_start(ELLIPTIC, circular(mu), point, planar[-1], FIRST_SIZE)
    return followed(*start, 1.0, lambda orbit: float(orbit.points[1].mean()))


RECIPE = Recipe(_follow, ("L4", "L5"))
