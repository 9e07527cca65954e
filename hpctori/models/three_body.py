"""The circular and the elliptic restricted three-body problems.

The frame rotates and pulsates. The large primary is at (mu, 0, 0), the small one at (mu - 1, 0, 0), and
the time is their true anomaly.
"""

from collections.abc import Mapping, Sequence

import heyoka as hy

from hpctori.models.model import Expression, ThreeBodyModel
from hpctori.models.systems import SUN_EARTH_ECCENTRICITY, SUN_EARTH_MU

VERTICAL_REFLECTION = (1, 1, -1, 1, 1, -1)

Vector = Sequence[Expression]
Parameters = Mapping[str, Expression]


def gravity(state: Vector, mu: Expression) -> Expression:
    """Minus the potential of the two primaries."""
    x, off_axis = state[0], state[1] ** 2 + state[2] ** 2
    return (1 - mu) * ((x - mu) ** 2 + off_axis) ** -0.5 + mu * ((x + 1 - mu) ** 2 + off_axis) ** -0.5


def pulsating_hamiltonian(state: Vector, mu: Expression, pulse: Expression) -> Expression:
    """`pulse` is 1 / (1 + e cos f)."""
    x, y, z, px, py, pz = state
    kinetic = ((px + y) ** 2 + (py - x) ** 2 + pz**2 + z**2) / 2
    return kinetic - pulse * ((x**2 + (y**2 + z**2)) / 2 + gravity(state, mu))


def _circular(state: Vector, _angles: Vector, parameters: Parameters) -> Expression:
    return pulsating_hamiltonian(state, parameters["mu"], 1.0)


def _elliptic(state: Vector, angles: Vector, parameters: Parameters) -> Expression:
    return pulsating_hamiltonian(state, parameters["mu"], 1 / (1 + parameters["e"] * hy.cos(angles[0])))


def _elliptic_linearization(state: Vector, angles: Vector, parameters: Parameters) -> tuple[Vector, list[Vector]]:
    """The vector field and its Jacobian, with as few products as we could find.

    The Taylor integrator's cost is in proportion to their number.
    """
    x, y, z, px, py, pz = state
    mu = parameters["mu"]
    pulse = 1 / (1 + parameters["e"] * hy.cos(angles[0]))
    near = x + 1 - mu
    small_square = hy.sum([near**2, y**2, z**2])
    large_square = small_square - 2 * near + 1
    whole_pull = pulse * large_square**-1.5
    large_pull, small_pull = whole_pull - mu * whole_pull, mu * (pulse * small_square**-1.5)
    spring = pulse - large_pull - small_pull
    large_tide = 3 * (large_pull / large_square)
    tide = large_tide + 3 * (small_pull / small_square)

    mixed, tide_y = tide * near - large_tide, tide * y
    xy, xz, yz = mixed * y, mixed * z, tide_y * z
    yy, zz = spring + tide_y * y, spring + tide * z**2
    xx = 3 * pulse - yy - zz  # the gravitational potential has zero Laplacian
    force_x = hy.sum([spring * near, large_pull, mu * pulse - pulse])
    field = [px + y, py - x, pz, py - x + force_x, spring * y - px - y, spring * z - z]
    return field, [
        [0, 1, 0, 1, 0, 0],
        [-1, 0, 0, 0, 1, 0],
        [0, 0, 0, 0, 0, 1],
        [xx - 1, xy, xz, 0, 1, 0],
        [xy, yy - 1, yz, -1, 0, 0],
        [xz, yz, zz - 1, 0, 0, 0],
    ]


CIRCULAR = ThreeBodyModel("circular", _circular, 3, {"mu": SUN_EARTH_MU}, reflection=VERTICAL_REFLECTION)
ELLIPTIC = ThreeBodyModel(
    "elliptic",
    _elliptic,
    degrees=3,
    parameters={"mu": SUN_EARTH_MU, "e": SUN_EARTH_ECCENTRICITY},
    frequencies=(1.0,),
    forcing=("e",),
    reflection=VERTICAL_REFLECTION,
    linearization=_elliptic_linearization,
)
