"""The members of a classical family that have a given period, Jacobi constant, size or perilune radius."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from hpctori.errors import Failure
from hpctori.models.lengths import Function, nearness, reach
from hpctori.models.systems import Units
from hpctori.orbits.branches import Branch, branch, triangle_height
from hpctori.orbits.continuation import between, crossings
from hpctori.orbits.orbit import Orbit

# An odd number, so that none of them ends half-way round, where most orbits have their closest approach.
_SEGMENTS = 9
# The coordinates that are zero where a symmetric orbit crosses y = 0, and the time by which its start may have drifted.
_ODD, _DRIFT = [1, 3, 5], 1e-3
# A wiggle under this share of a figure is round-off, and no turning point.
_NOISE = 1e-11


def size_function(parameters: Mapping[str, float], name: str, point: str) -> Function:
    """Its greatest value is ay or az, or minus the perilune. Around L4 and L5, ay is measured from the point."""
    if name == "perilune":
        return nearness(parameters)
    return reach(parameters, 1, triangle_height(point)) if name == "ay" else reach(parameters, 2)


def figure_of(orbit: Orbit, name: str, point: str = "") -> float:
    if name in ("period", "jacobi"):
        return orbit.period if name == "period" else -2 * orbit.energy
    return abs(orbit.peak(size_function(orbit.parameters, name, point))[0])


def figure_text(name: str, value: float, units: Units) -> str:
    if name == "jacobi":
        return f"{value:.10g}"
    return units.time_text(value) if name == "period" else units.length_text(value)


@dataclass(frozen=True)
class Chart:
    """One figure along one family."""

    branch: Branch
    measure: Callable[[Orbit], float]

    @cached_property
    def _known(self) -> dict[Orbit, float]:
        return {}

    @cached_property
    def _turning_points(self) -> dict[int, list[Orbit]]:
        return {}

    def _value(self, orbit: Orbit) -> float:
        if orbit not in self._known:
            self._known[orbit] = self.measure(orbit)
        return self._known[orbit]

    def _with_turning_point(self, index: int, sign: float) -> list[Orbit]:
        """The orbit at this index, where the figure is greatest or least, and the true turning point beside it."""
        from scipy.optimize import minimize_scalar  # slow to load, and seldom needed

        orbits = self.branch.orbits

        def at(place: float) -> Orbit:
            return between(orbits[index], orbits[index + (1 if place > 0 else -1)], abs(place))

        if index not in self._turning_points:
            self._turning_points[index] = [orbits[index]]
            with suppress(Failure):
                top = minimize_scalar(lambda s: -sign * self.measure(at(s)), bounds=(-1, 1), options={"xatol": 1e-7})
                self._turning_points[index].insert(int(top.x > 0), at(top.x))
        return self._turning_points[index]

    def _orbits(self, value: float | None) -> list[Orbit]:
        """With the turning points that may reach this value, or with all of them."""
        orbits, values = self.branch.orbits, np.array(list(map(self._value, self.branch.orbits)))
        found = orbits[:1]
        for i in range(1, len(orbits) - 1):
            rises = values[i] - values[[i - 1, i + 1]]
            sign, turns = np.sign(rises[0]), rises.prod() > 0 and abs(rises).max() > _NOISE * abs(values[i])
            is_wanted = turns and (value is None or 0 <= sign * (value - values[i]) < abs(rises).max())
            found += self._with_turning_point(i, sign) if is_wanted else [orbits[i]]
        return [*found, *orbits[1:][-1:]]

    def members(self, value: float) -> list[Orbit]:
        """In order from the family's birth. Each starts on the plane y = 0, if it is symmetric about that."""
        own = set(orbits := self._orbits(value))
        found = crossings(
            orbits, lambda orbit: (self._value if orbit in own else self.measure)(orbit) - value or 1e-300
        )
        return [self._from_its_start(orbit) for orbit in found]

    def _from_its_start(self, orbit: Orbit) -> Orbit:
        orbit = orbit.resampled(_SEGMENTS, -self.branch.delay * _SEGMENTS / orbit.segments)
        gaps, rates = orbit.points[_ODD, 0], orbit.fields.vector_field(orbit.points)[_ODD, 0]
        if np.linalg.norm(gaps) > _DRIFT * np.linalg.norm(rates):
            return orbit
        points = orbit.resampled(_SEGMENTS, -(gaps @ rates) / (rates @ rates) * _SEGMENTS / orbit.period).points.copy()
        points[_ODD, 0] = 0.0
        return replace(orbit, points=points)

    @property
    def extent(self) -> tuple[float, float]:
        values = list(map(self._value, self._orbits(None)))
        return min(values), max(values)


@lru_cache(maxsize=16)
def chart(family: str, mu: float, point: str, figure: str) -> Chart:
    return Chart(branch(family, mu, point), lambda orbit: figure_of(orbit, figure, point))
