"""The primaries, as things that a trajectory may hit."""

from dataclasses import dataclass
from typing import ClassVar

from hpctori.analysis.planes import Swarm
from hpctori.flow.peaks import Function
from hpctori.models.lengths import nearness
from hpctori.models.registry import is_shipped
from hpctori.models.systems import SYSTEMS, system_with
from hpctori.numerics.arrays import Array
from hpctori.orbits.libration import hill_radius
from hpctori.torus import Torus

# Mean radii in km, of the large primaries that are not the small one of any system.
_RADII = {"sun": 695_700.0, "pluto": 1188.3}
# A primary of unknown size has this share of its Hill radius, about as Jupiter has.
_UNKNOWN_SIZE = 1e-3


@dataclass(frozen=True)
class Body:
    name: str
    centre: float  # its x1
    radius: float  # in the unit of `nearness`
    nearness: Function
    is_known: bool  # whether the radius is that of a real body

    # As a surface that trajectories cross.
    direction: ClassVar[int] = 0
    size: ClassVar[float] = 1.0

    def gaps(self, swarm: Swarm) -> Array:
        return -self.nearness(swarm.points, swarm.phases) - self.radius


def bodies_of(torus: Torus) -> list[Body]:
    """The small primary and the large one. A user's own model has none."""
    if not is_shipped(torus.model):
        return []
    mu = torus.parameters["mu"]
    units, system = torus.provenance.units.completed(mu), system_with(mu)
    names, radii = ["small primary", "large primary"], [_UNKNOWN_SIZE * hill_radius(mass) for mass in (mu, 1 - mu)]
    is_known = units.suit(mu)
    if system and units.length_km and is_known:
        large, small = system.split("-")
        sizes = SYSTEMS[system].radius, _RADII.get(large) or SYSTEMS[f"sun-{large}"].radius
        names, radii = [small.title(), large.title()], [size / units.length_km for size in sizes]
    return [Body(names[i], mu - 1 + i, radii[i], nearness(torus.parameters, large=bool(i)), is_known) for i in range(2)]
