"""What the kinds share whose tori lie around periodic orbits of any type, and are named by their amplitudes."""

import logging
from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property, partial

from hpctori.advice import accepts, option
from hpctori.errors import Failure, InputError
from hpctori.families.amplitudes import Amplitudes, Ray, rays_of
from hpctori.families.family import Family, require_few_enough
from hpctori.families.rows import Quantity, Row, Span, Spare
from hpctori.families.seed import first_torus_around
from hpctori.method.iterate import Iterate
from hpctori.models.lengths import FARTHEST
from hpctori.models.registry import is_shipped
from hpctori.orbits.continuation import with_period
from hpctori.orbits.orbit import Orbit
from hpctori.outcomes import Outcome
from hpctori.solver.amplitude import Sizing
from hpctori.solver.solver import Solver

log = logging.getLogger(__name__)

# The shares by which a period that the user has not fixed may be moved. Most resonances are narrower than the first.
_MOVES = (0.0, 0.003, -0.003, 0.01, -0.01)


class AroundOrbits(Family):
    """Each orbit has one row for each `Ray` of the amplitudes. The tori keep the period of their orbit."""

    class Keys(Family.Keys):
        amplitude: Amplitudes | None = None

    keys: Keys

    @property
    @abstractmethod
    def orbit_count(self) -> int: ...

    @abstractmethod
    def orbit(self, index: int) -> Orbit:
        """At `problem.start`. A Failure fails the tori of this orbit alone."""

    @abstractmethod
    def period(self, index: int) -> float:
        """Of that orbit, without the work of finding it."""

    @property
    def fixes_period(self) -> bool:
        """Whether the user has. If not, the frequencies of a torus are ours to choose."""
        return False

    def matches(self, index: int) -> list[Orbit]:
        """That orbit, among any others that the keys name equally well."""
        return [self.orbit(index)]

    def correction(self, index: int) -> str:
        """How that orbit differs from a state and a period that were given for it, if it does by much."""
        return ""

    def differences(self, row: int, lifted: Iterate) -> list[str]:
        return [self.correction(self.index(row))]

    def choices(self) -> list[str]:
        """Warnings that say which orbits are taken, where the keys leave a doubt."""
        return []

    def warn_of_rows(self, spans: Sequence[Span]) -> None:
        for choice in self.choices():
            log.warning("%s", choice)
        super().warn_of_rows(spans)

    @cached_property
    def _rays(self) -> list[Ray]:
        return rays_of(self.keys.amplitude)

    def ray(self, row: int) -> Ray:
        return self._rays[row % len(self._rays)]

    def index(self, row: int) -> int:
        """Of the row's orbit."""
        return row // len(self._rays)

    def check(self) -> None:
        if self.keys.amplitude is None and self.problem.model.degrees > 2:
            raise InputError("an amplitude is needed with 3 or more degrees of freedom; 0 gives the orbit itself")
        amplitudes = [value for ray in self._rays for value in ray.values if value]
        # Among others that can be had, one that is too large is only a gap.
        is_hopeless = min(amplitudes, default=0) > FARTHEST or min(ray.values[0] for ray in self._rays) >= 1
        if is_shipped(self.problem.model) and is_hopeless:
            raise InputError(self.cautions()[0])
        require_few_enough(self.orbit_count * sum(len(ray.values) for ray in self._rays))

    def cautions(self) -> list[str]:
        if is_shipped(self.problem.model) and (largest := max(ray.values[-1] for ray in self._rays)) >= 1:
            unit = "its unit is the distance between the primaries"
            return [f"an amplitude of {largest:g} is not in km: {unit}. For those, write {largest:g}km"]
        return []

    def internal_angles(self) -> int:
        counts = {sum(map(bool, ray.shares)) if ray.shares and ray.shares != (1,) else None for ray in self._rays}
        if counts == {None} and self.orbit_count == 1:
            return len(self.orbit(0).elliptic_modes()) * (not self._rays[0].is_the_orbit)
        if len(counts) > 1 or (count := counts.pop()) is None:
            raise InputError("a grid cannot be fixed for tori that may differ in their number of angles")
        return count

    @property
    def quantity(self) -> Quantity:
        return Quantity.AMPLITUDE

    @property
    def row_count(self) -> int:
        return self.orbit_count * len(self._rays)

    def span(self, row: int) -> Span:
        return Span((), 0.0, self.ray(row).values[-1], period=self.period(self.index(row)))

    def values(self, spans: Sequence[Span]) -> list[list[float]]:
        return [self.ray(row).values for row in range(len(spans))]

    def fitting_orbit(self, row: int) -> Orbit:
        """The row's orbit. Raises Failure unless it has the elliptic pairs that the amplitudes ask for."""
        orbit, ray = self.orbit(self.index(row)), self.ray(row)
        pairs, given = len(orbit.elliptic_modes()), len(ray.shares or [1])
        if not ray.is_the_orbit and not pairs:
            itself = option("amplitude", 0) if accepts("amplitude") else "amplitude = 0"
            raise Failure(
                Outcome.WRONG_TYPE, f"the orbit has no elliptic pair, but {orbit.normal_type}; {itself} lifts it"
            )
        if not ray.is_the_orbit and given not in (1, pairs):
            raise Failure(Outcome.WRONG_TYPE, f"{given} amplitudes are given, but the orbit has {orbit.normal_type}")
        return orbit

    def row(self, row: int, rhos: tuple[float, ...], values: Sequence[float]) -> Row:
        try:
            return Row([self.fitting_orbit(row)], rhos, self.quantity, values, row)
        except Failure as failure:
            return Row([], rhos, self.quantity, values, row, failure.with_traceback(None))

    def sizing(self, row: int) -> Sizing:
        ray = self.ray(row)
        return Sizing("period", (0.0,) if ray.is_the_orbit else ray.shares or (1.0,))

    def seed(self, orbit: Orbit, row: Row, solver: Solver) -> Iterate:
        return first_torus_around(orbit, min(row.values), self.sizing(row.index), solver)

    def spares(self, row: int) -> list[Spare]:
        def find(move: float) -> Orbit:
            orbit = self.orbit(self.index(row))
            spare = with_period(orbit, (1 + move) * orbit.period) if move else orbit
            if spare.normal_type != orbit.normal_type:
                raise Failure(Outcome.WRONG_TYPE, f"the orbit of T = {spare.period:.6g} has {spare.normal_type}")
            return spare

        moves = () if self.ray(row).is_the_orbit else _MOVES[:1] if self.fixes_period else _MOVES
        return [Spare(move, partial(find, move)) for move in moves]
