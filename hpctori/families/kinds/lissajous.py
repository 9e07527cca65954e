"""Lissajous tori. A row ends at the larger vertical Lyapunov orbit that has its rotation number.

It starts at the smaller one. Under the libration point's own rho there is none, and it starts at a planar orbit.
"""

from collections.abc import Sequence

from hpctori.errors import InputError
from hpctori.families.by_frequency import ByFrequency, rho_range_text
from hpctori.families.planar_side import around_a_planar_orbit, first_torus_from_the_plane, past_the_dip
from hpctori.families.rows import Candidate, Quantity, Row
from hpctori.method.iterate import Iterate
from hpctori.orbits.continuation import crossings
from hpctori.orbits.libration import LibrationPoint
from hpctori.orbits.orbit import Orbit
from hpctori.solver.solver import Solver


def _is_planar(orbit: Orbit) -> bool:
    return bool(abs(orbit.points[2]).max() < 1e-6 * orbit.size)


def rhos_at_energy(point: LibrationPoint, energy: float) -> tuple[float, float] | None:
    """The rotation numbers between which this level has tori, if it has any: of its planar and its vertical orbit."""

    def excess(orbit: Orbit) -> float:
        return orbit.energy - energy

    vertical = next(crossings(point.vertical_orbits, excess), None)
    if vertical is None or vertical.rho is None:
        return None
    planar = next(crossings(point.elliptic_planar_orbits(), excess), None)
    around = (planar and planar.rho) or 0.0  # past the halo bifurcation, the tori go on down to rho = 0
    return around / (1 - around), vertical.rho


class Lissajous(ByFrequency):
    def find_orbits(self, rho: float) -> Sequence[Orbit]:
        orbits = self.point.verticals_with(rho)
        if len(orbits) == 1 and (planar := self.point.planar_with(around_a_planar_orbit(rho))):
            return [planar, *orbits]
        if len(orbits) < 2:
            valid = rho_range_text(0, self.point.greatest_rho())
            own = f", except at the point's own value, {self.point.rho:.7g}" if len(orbits) == 1 else ""
            raise InputError(
                f"rho = {rho:.10g} has no row of Lissajous tori at {self.keys.point}: a row ends at a vertical orbit "
                f"with that rotation number, and rows exist for {valid}{own}"
            )
        return orbits[:2]

    def value_on(self, orbit: Orbit, rho: float) -> float:
        is_exchanged = self.quantity == Quantity.PERIOD and _is_planar(orbit)
        return (1 + rho) * orbit.period if is_exchanged else super().value_on(orbit, rho)

    def ends(self, rho: float) -> tuple[float, float]:
        start, end = (self.value_on(orbit, rho) for orbit in self.orbits(rho))
        name, (low, high) = self.quantity.value, sorted((start, end))
        if outside := [value for value in self.wanted if not low < value < high]:
            level = rhos_at_energy(self.point, outside[0]) if self.quantity == Quantity.ENERGY else None
            raise InputError(
                f"{name} = {outside[0]:.10g} is outside the row of rho = {rho:.10g}; "
                f"the valid range is {low:.9g} < {name} < {high:.9g}"
                + (f". At your energy, the tori have {rho_range_text(*level)}" if level else "")
            )
        return start, end

    def seed(self, row: Row, value: float, candidate: Candidate, solver: Solver) -> Iterate:
        if _is_planar(orbit := row.orbits[candidate.end]):
            torus = first_torus_from_the_plane(orbit, row.rhos[0], solver)
            return past_the_dip(torus, orbit, solver) if row.quantity == Quantity.PERIOD else torus
        return super().seed(row, value, candidate, solver)
