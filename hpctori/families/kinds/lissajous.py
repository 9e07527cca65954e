"""Lissajous tori. A row runs between the two vertical Lyapunov orbits that have its rotation number."""

from collections.abc import Sequence

from hpctori.errors import InputError
from hpctori.families.by_frequency import ByFrequency, rho_range_text
from hpctori.orbits.orbit import Orbit


class Lissajous(ByFrequency):
    def find_orbits(self, rho: float) -> Sequence[Orbit]:
        orbits = self.point.verticals_with(rho)
        if len(orbits) < 2:
            raise InputError(
                f"rho = {rho:.10g} has no row of Lissajous tori at {self.keys.point}: a row joins two vertical orbits "
                f"with that rotation number, which exist for {rho_range_text(*self.point.rhos_of_two_verticals())}"
            )
        return orbits[:2]

    def ends(self, rho: float) -> tuple[float, float]:
        start, end = map(self.value_on, self.orbits(rho))
        name, (low, high) = self.quantity.value, sorted((start, end))
        if outside := [value for value in self.wanted if not low < value < high]:
            raise InputError(
                f"{name} = {outside[0]:.10g} is outside the row of rho = {rho:.10g}; "
                f"the valid range is {low:.9g} < {name} < {high:.9g}"
            )
        return start, end
