"""Tori around a saddle-centre orbit that keep its rho, and not its period, as the paper's do."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from math import inf
from typing import Literal

import numpy as np

from hpctori.errors import Failure, InputError, Move, warn
from hpctori.families.around_orbits import AroundOrbits
from hpctori.families.cutting import segments_for
from hpctori.families.noble import noble_near
from hpctori.families.rows import Candidate, Row, Span
from hpctori.families.seed import first_torus, revolutions_around
from hpctori.method.iterate import Iterate
from hpctori.orbits.continuation import with_rho
from hpctori.orbits.orbit import Orbit
from hpctori.report.sentences import sentence
from hpctori.solver.constraints import AmplitudeConstraint
from hpctori.solver.solver import Solver
from hpctori.solver.verification import Verified

# A rotation number is moved away from fractions with denominators up to this. [rho-of-an-eighth]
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
                raise InputError(sentence(failure.found)) from None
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

    def candidates(self, row: int) -> list[Candidate]:
        """A small torus seldom survives the direct way, as T moves through one resonance after another. [row-nrho]"""
        if self.given_rho(self.index(row)):
            return [Candidate()]
        return [Candidate(), *super().candidates(row)] if self._keeps_rho(row) else super().candidates(row)

    def constraint(self, row: int, value: float, candidate: Candidate) -> AmplitudeConstraint:
        if not self._keeps_rho(row):
            return super().constraint(row, value, candidate)
        direct: Literal["rho", "energy"] = "rho" if self.problem.model.degrees == 3 else "energy"
        return AmplitudeConstraint(value, "period" if candidate.by_orbit else direct)

    def seed(self, row: Row, value: float, candidate: Candidate, solver: Solver) -> Iterate:
        if candidate.by_orbit or not self._keeps_rho(row.index):
            return super().seed(row, value, candidate, solver)
        return first_torus(row.orbits[0], solver, row.rho, at_most=min(row.values))

    def fitted(
        self, row: int, value: float, candidate: Candidate, lifted: Verified, solver: Solver
    ) -> tuple[Verified, list[Move]]:
        lifted, moves = super().fitted(row, value, candidate, lifted, solver)
        if not self._keeps_rho(row) or self.given_rho(self.index(row)) or candidate.moves:
            return lifted, moves
        orbit = self.orbit(self.index(row))
        asked, given = np.squeeze([rho for rho, _ in orbit.elliptic_modes()]), lifted.iterate.rho.squeeze()
        move = Move("rho", asked.tolist(), (given / revolutions_around(orbit)).tolist(), "keeps-period")
        if candidate.by_orbit:
            moves.append(move)
        elif (noble := _noble_for(orbit)) and abs(move.given - noble) < 1e-9:
            moves.append(replace(move, reason="noble"))
        return lifted, moves


def _noble_for(orbit: Orbit) -> float | None:
    """A noble number beside its rotation number, if that is near a simple fraction."""
    if orbit.model.degrees != 3 or orbit.rho is None:
        return None
    fraction = Fraction(orbit.rho).limit_denominator(_RESONANT_ORDER)
    if abs(orbit.rho - fraction) >= (reach := min(2e-3, 0.02 / fraction.denominator**2)):
        return None
    noble = noble_near(orbit.rho, 2.5 * reach)
    return abs(noble - round(noble))


def off_resonance(orbit: Orbit) -> Orbit:
    """The orbit itself or, if its rotation number is near a simple fraction, a neighbour with a noble one."""
    if (noble := _noble_for(orbit)) is None:
        return orbit
    near = f"rho = {orbit.rho:.8f} is near the resonance {Fraction(orbit.rho or 0).limit_denominator(_RESONANT_ORDER)}"
    if (moved := with_rho(orbit, noble)) is None:
        warn(f"{near}, and no orbit nearby is further from it")
        return orbit
    warn(f"{near}: moved along the family to the noble number {noble:.15g}, where T = {moved.period:.9g}")
    return moved
