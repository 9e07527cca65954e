"""Tori around members of the classical families, which are named by one of their figures and need no file."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import Annotated, Any, ClassVar, Literal, Self, cast

from pydantic import PositiveInt, create_model, model_validator

from hpctori.errors import Failure, InputError, Move, option_or_key
from hpctori.families.by_frequency import Hemisphere
from hpctori.families.keeping_rho import KeepingRho
from hpctori.families.rows import Candidate, Span
from hpctori.inputs.keys import Capitals, PositiveValues, Values, listed
from hpctori.method.holds import HEIGHT, Held
from hpctori.orbits.branches import recipe, triangle_height
from hpctori.orbits.members import Chart, chart, figure_of, figure_text, size_function
from hpctori.orbits.orbit import Orbit
from hpctori.report.sentences import sentence
from hpctori.solver.constraints import OrbitConstraint
from hpctori.solver.extremes import greatest_values
from hpctori.solver.solver import Solver
from hpctori.solver.verification import Verified

_FIGURES = ("period", "jacobi", "ay", "az", "perilune")
# The shares by which a length may be moved, to avoid a resonance. [height-at-five-to-two, height-at-two-to-one]
_MOVES = (0.005, -0.005, 0.015, -0.015)
# A size that is off by this share gets a note.
_NOTICED = 1e-3
_MOST_LISTED = 8


class Classical(KeepingRho):
    name: ClassVar[str]

    class Keys(KeepingRho.Keys):
        period: PositiveValues | None = None
        jacobi: Values | None = None
        ay: PositiveValues | None = None
        perilune: PositiveValues | None = None
        member: PositiveInt | None = None  # which, if a value names several; by default the first

        @model_validator(mode="after")
        def _one_figure(self) -> Self:
            if sum(getattr(self, name, None) is not None for name in _FIGURES) != 1:
                *others, last = (option_or_key(name) for name in _FIGURES if hasattr(self, name))
                raise ValueError(f"name the orbit by exactly one of {', '.join(others)} and {last}")
            return self

    keys: Keys

    @property
    def point(self) -> str:
        return getattr(self.keys, "point", "")

    @property
    def _figure(self) -> str:
        return next(name for name in _FIGURES if getattr(self.keys, name, None) is not None)

    @cached_property
    def _wanted(self) -> list[float]:
        return listed(getattr(self.keys, self._figure))

    @property
    def _chart(self) -> Chart:
        return chart(self.name, self.problem.start["mu"], self.point, self._figure)

    def _text(self, value: float) -> str:
        return figure_text(self._figure, value, self.problem.units)

    def _members(self, value: float) -> list[Orbit]:
        if value not in self._found:
            is_south = getattr(self.keys, "branch", None) == "south"
            self._found[value] = [
                replace(
                    orbit.mirrored() if is_south else orbit, model=self.problem.model, parameters=self.problem.start
                )
                for orbit in self._chart.members(value)
            ]
        return self._found[value]

    def matches(self, index: int) -> list[Orbit]:
        """All the orbits that a value names. Raises InputError if there is none, or if `member` is past them."""
        value, where = self._wanted[index], (f" at {self.point}" if self.point else "")
        try:
            orbits = self._members(value)
        except Failure as failure:
            raise InputError(
                f"the {self.name} orbit with {self._named(index)} is lost: {sentence(failure.found)}"
            ) from None
        if not orbits:
            low, high = self._chart.extent
            bare = f" ({low:.7g} to {high:.7g} without a unit)" if self._text(low)[-1] in "md" else ""
            days = self.problem.units.days(1.0) if self._figure == "period" else None
            hint = f". For days, write {value:.15g}d" if days and low < value / days < high else ""
            raise InputError(
                f"no {self.name} orbit{where} has {self._named(index)}. Along the family {self._figure} goes from "
                f"{self._text(low)} to {self._text(high)}{bare}, and {self._chart.branch.end}{hint}"
            )
        if (self.keys.member or 1) > len(orbits):
            raise InputError(f"{option_or_key('member', self.keys.member)}, but {self._listing(index, orbits)}")
        return orbits

    def _named(self, index: int) -> str:
        return f"{self._figure} = {self._text(self._wanted[index])}"

    def _listing(self, index: int, orbits: Sequence[Orbit]) -> str:
        figures = [name for name in _FIGURES if name != self._figure and hasattr(self.keys, name)]
        lines = [
            f"{number}: "
            + ", ".join(
                f"{name} {figure_text(name, figure_of(orbit, name, self.point), self.problem.units)}"
                for name in figures
            )
            for number, orbit in enumerate(orbits[:_MOST_LISTED], 1)
        ]
        return "\n  ".join([f"{self._named(index)} names {len(orbits)} orbit{'s' if len(orbits) > 1 else ''}:", *lines])

    @property
    def orbit_count(self) -> int:
        return len(self._wanted)

    def orbit(self, index: int) -> Orbit:
        return self.matches(index)[(self.keys.member or 1) - 1]

    def period(self, index: int) -> float:
        return self.orbit(index).period

    @property
    def fixes_period(self) -> bool:
        return self._figure == "period"

    def span(self, row: int) -> Span:
        return replace(super().span(row), label=self._named(self.index(row)))

    def orbit_keys(self, index: int) -> dict[str, Any]:
        return {self._figure: self._wanted[index], "member": self.keys.member or 1}

    def choices(self) -> list[str]:
        several = [index for index in range(self.orbit_count) if len(self.matches(index)) > 1]
        if not several:
            return []
        more = f" So it is for {len(several) - 1} more of the values." if len(several) > 1 else ""
        other = option_or_key("member", 2 if (self.keys.member or 1) == 1 else 1)
        listing = self._listing(several[0], self.matches(several[0]))
        return [f"{listing}\nNumber {self.keys.member or 1} is taken; {other} takes another.{more}"]

    def candidates(self, row: int) -> list[Candidate]:
        """A small change of the period can change a size greatly, so what moves is the length that names the orbit."""
        own = [candidate for candidate in super().candidates(row) if not candidate.moves]
        sized = [Candidate(by_orbit=True, keeps_size=True)] if self._figure in ("ay", "az") else []
        if self.ray(row).is_the_orbit:
            return [Candidate(by_orbit=True), *sized] if sized else own
        moves = () if self._figure in ("period", "jacobi") else _MOVES
        return [*own, *(Candidate(True, {self._figure: move}) for move in moves), *sized]

    def orbit_size(self, row: int, candidate: Candidate) -> OrbitConstraint | None:
        if self._figure not in ("ay", "az") or not (candidate.keeps_size or self.ray(row).is_the_orbit):
            return None
        spread = Held("spread", 1, triangle_height(self.point)) if self._figure == "ay" else HEIGHT
        return OrbitConstraint(spread, self._wanted[self.index(row)])

    def figure(self, index: int, name: str) -> float:
        return self._wanted[index]

    def beside(self, index: int, figure: str, share: float) -> Orbit | None:
        own, others = self.orbit(index), self._members((1 + share) * self._wanted[index])
        return min(others, key=lambda other: abs(other.unknowns - own.unknowns).max(), default=None)

    def fitted(
        self, row: int, value: float, candidate: Candidate, lifted: Verified, solver: Solver
    ) -> tuple[Verified, list[Move]]:
        """An orbit is lifted at its period. Where that hardly changes along the family, its size then changes much."""
        lifted, moves = super().fitted(row, value, candidate, lifted, solver)
        if self._figure in ("period", "jacobi"):
            return lifted, moves
        own, wanted = self.orbit(self.index(row)), self._wanted[self.index(row)]
        function = size_function(lifted.iterate.parameters, self._figure, self.point)
        size = float(abs(greatest_values(lifted.iterate, [function])[0]))
        excess = abs(size / wanted - 1)
        if candidate.keeps_size:
            moves.append(Move("period", own.period, lifted.iterate.period, "keeps-size", {"figure": self._figure}))
        # Each of the torus's angles may take it an amplitude from its orbit.
        is_off = excess > _NOTICED + len(lifted.iterate.rho) * value / wanted
        if is_off:
            reason = "amplitude" if value else "not-resized" if candidate.keeps_size else "lifted"
            moves.append(Move(self._figure, wanted, size, reason))
        return lifted, moves


@cache
def classical_kind(name: str) -> type[Classical]:
    """With the keys that its recipe calls for."""
    made, keys = recipe(name), dict[str, Any]()
    if made.points:
        keys["point"] = Annotated[cast(Any, Literal)[made.points], Capitals], made.points[0]
    if not made.is_planar:
        keys["az"] = PositiveValues | None, None
    if made.has_branches:
        keys["branch"] = Hemisphere, "north"
    return type(name, (Classical,), {"name": name, "Keys": create_model("Keys", __base__=Classical.Keys, **keys)})
