"""The Earth-Moon problem with the Sun on a circle about their barycentre.

The parameter `sun` scales the Sun's mass: 0 is the three-body problem and 1 is the real Sun.
"""

import heyoka as hy

from hpctori.models.model import Expression, ThreeBodyModel
from hpctori.models.primaries import Primaries
from hpctori.models.three_body import VERTICAL_REFLECTION, Parameters, Vector, pulsating_hamiltonian

# In Earth-Moon units, as Jorba, Jorba-Cusco and Rosales (2020) use them.
MU = 0.012150581623433623
SUN_MASS = 328900.55
SUN_DISTANCE = 388.81114302335106
SUN_FREQUENCY = 0.925195985518289646


def _solar_potential(state: Vector, angle: Expression, distance: Expression) -> Expression:
    """The Sun's pull less the barycentre's acceleration, with the Sun at distance (cos a, -sin a, 0)."""
    x, y, z = state[:3]
    sunward = x * hy.cos(angle) - y * hy.sin(angle)
    square = x**2 + y**2 + z**2 - 2 * distance * sunward + distance**2
    return SUN_MASS * (square**-0.5 - sunward / distance**2)


def _bicircular(state: Vector, angles: Vector, parameters: Parameters) -> Expression:
    sun = parameters["sun"] * _solar_potential(state, angles[0], SUN_DISTANCE)
    return pulsating_hamiltonian(state, parameters["mu"], 1.0) - sun


def _elliptic_with_sun(state: Vector, angles: Vector, parameters: Parameters) -> Expression:
    anomaly, mean_sun = angles
    e = parameters["e"]
    pulse, root = 1 / (1 + e * hy.cos(anomaly)), hy.sqrt(1 - e**2)
    # The Sun moves uniformly in time, and the true anomaly leads time by the equation of the centre.
    sine = e * hy.sin(anomaly)
    lead = 2 * hy.atan(sine / (1 + root + e * hy.cos(anomaly))) + root * sine * pulse
    distance = SUN_DISTANCE * (1 + e * hy.cos(anomaly)) / (1 - e**2)
    sun = parameters["sun"] * _solar_potential(state, mean_sun + (1 - SUN_FREQUENCY) * lead, distance)
    return pulsating_hamiltonian(state, parameters["mu"], pulse) - pulse * sun


BICIRCULAR = ThreeBodyModel(
    "bicircular",
    _bicircular,
    degrees=3,
    parameters={"mu": MU, "sun": 1.0},
    frequencies=(SUN_FREQUENCY,),
    forcing=("sun",),
    reflection=VERTICAL_REFLECTION,
    primaries=Primaries("earth-moon"),
)
ELLIPTIC_WITH_SUN = ThreeBodyModel(
    "elliptic-with-sun",
    _elliptic_with_sun,
    degrees=3,
    parameters={"mu": MU, "e": 0.0549, "sun": 1.0},
    frequencies=(1.0, SUN_FREQUENCY),
    forcing=("e", "sun"),
    reflection=VERTICAL_REFLECTION,
    primaries=Primaries("earth-moon"),
)
