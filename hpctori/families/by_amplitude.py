"""What the kinds share whose tori lie around one periodic orbit and its family, and are named by their amplitude."""

import logging
from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from math import inf
from typing import Self

from pydantic import model_validator

from hpctori.errors import Failure, InputError
from hpctori.families.around_orbits import AroundOrbits
from hpctori.families.cutting import segments_for
from hpctori.families.noble import noble_near
from hpctori.families.periods import Periods, listed
from hpctori.families.rotation_numbers import Rhos, RotationNumbers
from hpctori.families.rows import Row, Span, Spare
from hpctori.families.seed import first_torus, require_saddle_centre, revolutions_around
from hpctori.method.iterate import Iterate
from hpctori.orbits.continuation import has_twist, with_period, with_rho
from hpctori.orbits.orbit import Orbit
from hpctori.solver.amplitude import Sizing
from hpctori.solver.solver import Solver

log = logging.getLogger(__name__)

# A rotation number is moved away from fractions with denominators up to this.
_RESONANT_ORDER = 20


class ByAmplitude(AroundOrbits):
    """A subclass finds the orbit. With the key `rho` or `period`, each value names another orbit of its family.

    Around a saddle-centre orbit, a torus with one amplitude for all its pairs keeps the orbit's rho, not its period.
    """

    class Keys(AroundOrbits.Keys):
        rho: Rhos | None = None
        period: Periods | None = None

        @model_validator(mode="after")
        def _one_frequency(self) -> Self:
            if self.rho is not None and self.period is not None:
                raise ValueError("give rho or period, not both: with the amplitude, each decides the other")
            return self

    keys: Keys

    @abstractmethod
    def find_orbit(self) -> Orbit:
        """The periodic orbit that the keys name, at `problem.start`. Raise InputError if there is none."""

    @cached_property
    def _named_orbit(self) -> Orbit:
        orbit = self.find_orbit()
        if not has_twist(orbit):
            raise InputError("the orbit's period does not change along its family. The method needs twist")
        return orbit

    @cached_property
    def _rhos(self) -> RotationNumbers:
        return RotationNumbers(self.keys.rho)

    @cached_property
    def _periods(self) -> list[float]:
        return listed(self.keys.period)

    @cached_property
    def _found(self) -> dict[float, Orbit]:
        return {}

    def _with_rho(self, rho: float) -> Orbit:
        if rho not in self._found:
            if self.problem.model.degrees != 3:
                raise InputError("rho can be chosen only with 3 degrees of freedom")
            if not 0 < rho < 0.5 or (orbit := with_rho(self._named_orbit, rho)) is None:
                own = self._named_orbit.rho
                raise InputError(f"no orbit near the given one has rho = {rho:.10g}; its own is {own}")
            require_saddle_centre(orbit)
            self._found[rho] = orbit
        return self._found[rho]

    @property
    def orbit_count(self) -> int:
        return max(1, len(self._rhos), len(self._periods))

    def orbit(self, index: int) -> Orbit:
        if not self._periods:
            return self._with_rho(self._rhos[index]) if self.keys.rho else self._named_orbit
        if (period := self._periods[index]) not in self._found:
            self._found[period] = with_period(self._named_orbit, period)
        return self._found[period]

    def period(self, index: int) -> float:
        return self._periods[index] if self._periods else self.orbit(index).period

    @property
    def may_move(self) -> bool:
        return not self._periods

    def _keeps_rho(self, row: int) -> bool:
        return self.ray(row).shares is None and not self._periods and self.orbit(self.index(row)).is_saddle_centre

    def span(self, row: int) -> Span:
        if self.orbit_count == 1 or not self._periods:  # in a range of periods, an orbit that does not fit is a gap
            try:
                orbit = self.fitting_orbit(row)
            except Failure as failure:
                raise InputError(failure.detail) from None
            segments_for(orbit.multiplier, self.settings)  # refuses too few
        if not self._keeps_rho(row):
            if self.keys.rho and not self.ray(row).is_the_orbit:
                raise InputError("rho can be chosen only for a torus with a single amplitude")
            return super().span(row)
        if self.keys.rho:
            rhos: tuple[float, ...] = (self._rhos[self.index(row)],)
        else:
            rhos = tuple(rho for rho, _ in off_resonance(orbit).elliptic_modes())
        return Span(rhos, 0.0, inf, revolutions_around(orbit))

    def warn_of_rows(self, spans: Sequence[Span]) -> None:
        if len(spans) == len(self._rhos) and spans[0].rhos:
            self._rhos.warn_of_repeats(spans)
        super().warn_of_rows(spans)

    def row(self, row: int, rhos: tuple[float, ...], values: Sequence[float]) -> Row:
        if len(rhos) != 1 or abs(rhos[0] - (self._named_orbit.rho or 0)) < 1e-9:
            return super().row(row, rhos, values)
        return Row([self._with_rho(rhos[0])], rhos, self.quantity, values, row)

    def sizing(self, row: int) -> Sizing:
        if not self._keeps_rho(row):
            return super().sizing(row)
        return Sizing("rho" if self.problem.model.degrees == 3 else "energy")

    def seed(self, orbit: Orbit, row: Row, solver: Solver) -> Iterate:
        if not self._keeps_rho(row.index):
            return super().seed(orbit, row, solver)
        return first_torus(orbit, solver, row.rho, at_most=min(row.values))

    def spares(self, row: int) -> list[Spare]:
        return [] if self.keys.rho else super().spares(row)


def off_resonance(orbit: Orbit) -> Orbit:
    """The orbit itself or, if its rotation number is near a simple fraction, a neighbour with a noble one."""
    rho = orbit.rho
    if rho is None or orbit.model.degrees != 3:
        return orbit
    for q in range(1, _RESONANT_ORDER + 1):
        if abs(rho - round(q * rho) / q) < (reach := min(2e-3, 0.02 / q**2)):
            break
    else:
        return orbit
    noble = noble_near(rho, 2.5 * reach)
    noble = abs(noble - round(noble))
    moved, near = with_rho(orbit, noble), f"rho = {rho:.8f} is near the resonance {round(q * rho)}/{q}"
    if moved is None:
        log.warning("%s, and no orbit nearby is further from it", near)
        return orbit
    log.warning("%s: moved along the family to the noble number %.15g, where T = %.9g", near, noble, moved.period)
    return moved
