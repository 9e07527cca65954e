"""Lissajous tori that are named by their largest |y| and |z|. Each pair of sizes is a row of one torus."""

from collections.abc import Sequence
from functools import cached_property
from math import nan
from typing import Any

import numpy as np

from hpctori.errors import Finding, InputError, Move, Outcome
from hpctori.families.by_frequency import Collinear
from hpctori.families.family import Family
from hpctori.families.rows import Candidate, Quantity, Row, Span
from hpctori.families.seed import first_lissajous_torus
from hpctori.inputs.keys import MAX_ROWS, PositiveValues, listed
from hpctori.method.iterate import Iterate
from hpctori.orbits.equilibria import lyapunov_start
from hpctori.orbits.libration import LibrationPoint
from hpctori.orbits.members import figure_of
from hpctori.report.sentences import sentence
from hpctori.solver.constraints import SizeConstraint
from hpctori.solver.solver import Solver
from hpctori.solver.verification import Verified

# A seed is of the linear flow. What that leaves out, as a share of its height and of its width, is about this at most.
_NONLINEARITY = 0.03
# In a smaller torus, as a share of the distance between the primaries, round-off hides the shape.
_LEAST_SIZE = 1e-7
# To avoid a resonance, ay and az may be moved by these shares. Opposite moves change rho the most.
# [sizes-on-a-resonance]
_MOVES = ((0.007, -0.007), (-0.007, 0.007), (-0.016, -0.016), (0.016, -0.016), (-0.016, 0.016), (0.016, 0.016))


class LissajousBySize(Family):
    class Keys(Family.Keys):
        point: Collinear = "L1"
        ay: PositiveValues
        az: PositiveValues

    keys: Keys

    @cached_property
    def _point(self) -> LibrationPoint:
        return LibrationPoint(self.problem.model, self.problem.start, self.keys.point)

    @cached_property
    def _axes(self) -> tuple[list[float], list[float]]:
        return listed(self.keys.ay), listed(self.keys.az)

    @cached_property
    def _verticals(self) -> list[list[float]]:
        """az and ay of the vertical orbits that Lissajous tori surround."""
        heights = [figure_of(orbit, "az") for orbit in self._point.vertical_orbits]
        rising = self._point.vertical_orbits[: int(np.argmax(heights)) + 1]
        return [heights[: len(rising)], [figure_of(orbit, "ay") for orbit in rising]]

    def check(self) -> None:
        if self.row_count > MAX_ROWS:
            raise InputError(f"ay and az make a grid of {self.row_count} tori, and the limit is {MAX_ROWS}")
        if min(map(min, self._axes)) < _LEAST_SIZE:
            raise InputError(f"ay and az must be at least {self.problem.units.length_text(_LEAST_SIZE, 2)}")

    @property
    def quantity(self) -> Quantity:
        return Quantity.AMPLITUDE

    @property
    def row_count(self) -> int:
        return len(self._axes[0]) * len(self._axes[1])

    def _sizes(self, row: int) -> SizeConstraint:
        across, up = divmod(row, len(self._axes[1]))
        return SizeConstraint(self._axes[0][across], self._axes[1][up])

    def row_keys(self, row: int, rhos: tuple[float, ...]) -> dict[str, Any]:
        return {"point": self.keys.point, **vars(self._sizes(row))}

    def _misfit(self, sizes: SizeConstraint) -> Finding | None:
        """The tori of one az start from the vertical orbit of that height, which is a figure of eight."""
        (heights, widths), beyond = self._verticals, Finding.of(Outcome.OUT_OF_RANGE, ay=sizes.ay, az=sizes.az)
        if sizes.az > max(heights):
            return beyond.adding(reason="too-tall", limit=max(heights))
        least = sizes.az**2 * np.interp(sizes.az, heights, np.divide(widths, np.square(heights)))
        return beyond.adding(reason="too-narrow", limit=least) if sizes.ay < least else None

    def span(self, row: int) -> Span:
        if not row and self._point.vertical_orbits[0].rho is None:
            raise InputError(
                f"with so small a mu, the two frequencies at {self.keys.point} differ by only {self._point.rho:.0e} "
                "of either, and its Lissajous tori cannot be told from periodic orbits"
            )
        sizes, text = self._sizes(row), self.problem.units.length_text
        if self.row_count == 1 and (misfit := self._misfit(sizes)):
            raise InputError(sentence(misfit, text))
        return Span((), nan, nan, label=f"ay = {text(sizes.ay)}, az = {text(sizes.az)}")

    def values(self, spans: Sequence[Span]) -> list[list[float]]:
        return [[nan] for _ in spans]  # no amplitude is asked for

    def _seed_sizes(self, sizes: SizeConstraint) -> tuple[float, float]:
        """In proportion to these; but a flat seed is raised, as its height must stand out of its error."""
        small = _NONLINEARITY * self._point.distance
        share = min(1.0, small / max(sizes.ay, sizes.az))
        az = max(share * sizes.az, min(sizes.az, (share * sizes.ay) ** 2 / small))
        return min(share * sizes.ay, (small * az) ** 0.5), az

    def row(self, row: int, rhos: tuple[float, ...], values: Sequence[float]) -> Row:
        point, sizes = self._point, self._sizes(row)
        if misfit := self._misfit(sizes):
            return Row([], rhos, self.quantity, values, row, misfit)
        _, height = self._seed_sizes(sizes)
        vertical, _ = lyapunov_start(point.model, point.parameters, point.state, point.vertical_mode, height)
        return Row([vertical], rhos, self.quantity, values, row)

    def candidates(self, row: int) -> list[Candidate]:
        return [Candidate(), *(Candidate(moves={"ay": across, "az": up}) for across, up in _MOVES)]

    def constraint(self, row: int, value: float, candidate: Candidate) -> SizeConstraint:
        asked = vars(self._sizes(row))
        return SizeConstraint(*(size * (1 + candidate.moves.get(name, 0)) for name, size in asked.items()))

    def seed(self, row: Row, value: float, candidate: Candidate, solver: Solver) -> Iterate:
        return first_lissajous_torus(row.orbits[0], self._seed_sizes(self._sizes(row.index))[0], solver)

    def fitted(
        self, row: int, value: float, candidate: Candidate, lifted: Verified, solver: Solver
    ) -> tuple[Verified, list[Move]]:
        asked, given = vars(self._sizes(row)), vars(self.constraint(row, value, candidate))
        return lifted, [Move(name, asked[name], given[name], "other-sizes") for name in candidate.moves]
