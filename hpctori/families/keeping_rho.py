"""Tori around a saddle-centre orbit that keep its rho, and not its period, as the paper's do."""

import logging
from collections.abc import Sequence
from math import inf

from hpctori.errors import Failure, InputError
from hpctori.families.around_orbits import AroundOrbits
from hpctori.families.cutting import segments_for
from hpctori.families.noble import noble_near
from hpctori.families.rows import Row, Span
from hpctori.families.seed import first_torus, revolutions_around
from hpctori.method.iterate import Iterate
from hpctori.orbits.continuation import with_rho
from hpctori.orbits.orbit import Orbit
from hpctori.solver.amplitude import Sizing
from hpctori.solver.solver import Solver

log = logging.getLogger(__name__)

# A rotation number is moved away from fractions with denominators up to this.
_RESONANT_ORDER = 20


class KeepingRho(AroundOrbits):
    """A torus does so if it has one amplitude for all its pairs, and the keys do not fix its period."""

    def given_rho(self, index: int) -> float | None:
        """Of that orbit, if the keys fix it."""
        return None

    def _keeps_rho(self, row: int) -> bool:
        return self.ray(row).shares is None and not self.fixes_period and self.orbit(self.index(row)).is_saddle_centre

    def span(self, row: int) -> Span:
        index = self.index(row)
        if self.orbit_count == 1 or self.given_rho(index):  # among many, an orbit that does not fit is only a gap
            try:
                segments_for(self.fitting_orbit(row).multiplier, self.settings)  # refuses too few
            except Failure as failure:
                raise InputError(failure.detail) from None
        if not self._keeps_rho(row):
            if self.given_rho(index) and not self.ray(row).is_the_orbit:
                raise InputError("rho can be chosen only for a torus with a single amplitude")
            return super().span(row)
        orbit, given = self.orbit(index), self.given_rho(index)
        rhos = (given,) if given else tuple(rho for rho, _ in off_resonance(orbit).elliptic_modes())
        return Span(rhos, 0.0, inf, revolutions_around(orbit))

    def row(self, row: int, rhos: tuple[float, ...], values: Sequence[float]) -> Row:
        if len(rhos) == 1 and abs(rhos[0] - ((orbit := self.orbit(self.index(row))).rho or 0)) > 1e-9:
            return Row([with_rho(orbit, rhos[0]) or orbit], rhos, self.quantity, values, row)
        return super().row(row, rhos, values)

    def differences(self, row: int, lifted: Iterate) -> list[str]:
        notes, orbit = super().differences(row, lifted), self.orbit(self.index(row))
        if self._keeps_rho(row) and not self.given_rho(self.index(row)) and (move := _noble_for(orbit)):
            fraction, noble = move
            if abs(lifted.rho[0] / revolutions_around(orbit) - noble) < 1e-9:
                notes.append(f"to avoid the resonance {fraction}, its orbit's rho is {noble:.6f}, not {orbit.rho:.6f}")
        return notes

    def sizing(self, row: int) -> Sizing:
        if not self._keeps_rho(row):
            return super().sizing(row)
        return Sizing("rho" if self.problem.model.degrees == 3 else "energy")

    def seed(self, orbit: Orbit, row: Row, solver: Solver) -> Iterate:
        if not self._keeps_rho(row.index):
            return super().seed(orbit, row, solver)
        return first_torus(orbit, solver, row.rho, at_most=min(row.values))


def _noble_for(orbit: Orbit) -> tuple[str, float] | None:
    """The simple fraction that its rotation number is near, if any, and a noble number beside that."""
    rho = orbit.rho
    for q in range(1, _RESONANT_ORDER + 1) if orbit.model.degrees == 3 else ():
        if rho is not None and abs(rho - round(q * rho) / q) < (reach := min(2e-3, 0.02 / q**2)):
            noble = noble_near(rho, 2.5 * reach)
            return f"{round(q * rho)}/{q}", abs(noble - round(noble))
    return None


def off_resonance(orbit: Orbit) -> Orbit:
    """The orbit itself or, if its rotation number is near a simple fraction, a neighbour with a noble one."""
    if (move := _noble_for(orbit)) is None:
        return orbit
    fraction, noble = move
    moved, near = with_rho(orbit, noble), f"rho = {orbit.rho:.8f} is near the resonance {fraction}"
    if moved is None:
        log.warning("%s, and no orbit nearby is further from it", near)
        return orbit
    log.warning("%s: moved along the family to the noble number %.15g, where T = %.9g", near, noble, moved.period)
    return moved
