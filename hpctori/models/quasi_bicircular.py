"""The quasi-bicircular problem of Andreu (1998): the Earth, the Moon and the Sun obey Newton's laws among themselves.

The frame rotates and pulsates with the Earth and the Moon. The parameter `sun` blends the Hamiltonian with that of the
circular problem, which is at 0.
"""

import heyoka as hy
import numpy as np

from hpctori.models.model import Expression, ThreeBodyModel
from hpctori.models.primaries import Primaries
from hpctori.models.quasi_bicircular_series import MU, ODD, SERIES, SUN_FREQUENCY, SUN_MASS
from hpctori.models.three_body import VERTICAL_REFLECTION, Parameters, Vector, gravity
from hpctori.numerics.arrays import Array


def _coefficient(name: str, angle: Expression) -> Expression:
    mean, *harmonics = SERIES[name]
    wave = hy.sin if name in ODD else hy.cos
    return mean + hy.sum([size * wave(float(k) * angle) for k, size in enumerate(harmonics, 1)])


def frame_lead(angle: Array) -> Array:
    """How far the frame has turned ahead of the model's time, when the Sun is at this angle."""
    harmonics = np.arange(1, len(SERIES["A3"]))
    return np.sin(np.multiply.outer(angle, harmonics)) @ (SERIES["A3"][1:] / (harmonics * SUN_FREQUENCY))


def _hamiltonian(state: Vector, angles: Vector, parameters: Parameters) -> Expression:
    x, y, z, px, py, pz = state
    a1, a2, a3, a4, a5, a6, a7, a8 = (_coefficient(name, angles[0]) for name in SERIES)
    sun = parameters["sun"]
    kinetic, turning, pull = (1 + sun * (a - 1) for a in (a1, a3, a6))
    of_the_sun = a4 * x + a5 * y - SUN_MASS * a6 * ((x - a7) ** 2 + (y - a8) ** 2 + z**2) ** -0.5
    return (
        kinetic * (px**2 + py**2 + pz**2) / 2
        + turning * (px * y - py * x)
        - pull * gravity(state, parameters["mu"])
        + sun * (a2 * (px * x + py * y + pz * z) + of_the_sun)
    )


QUASI_BICIRCULAR = ThreeBodyModel(
    "quasi-bicircular",
    _hamiltonian,
    degrees=3,
    parameters={"mu": MU, "sun": 1.0},
    frequencies=(SUN_FREQUENCY,),
    forcing=("sun",),
    reflection=VERTICAL_REFLECTION,
    primaries=Primaries("earth-moon"),
)
