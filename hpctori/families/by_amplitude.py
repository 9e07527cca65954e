"""What the kinds share whose tori lie around one periodic orbit and its family, and are named by their amplitude."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

from pydantic import model_validator

from hpctori.errors import InputError
from hpctori.families.keeping_rho import KeepingRho
from hpctori.families.rotation_numbers import Rhos, RotationNumbers
from hpctori.families.rows import Span
from hpctori.families.seed import require_saddle_centre
from hpctori.inputs.keys import PositiveValues, listed
from hpctori.orbits.continuation import has_twist, with_period, with_rho
from hpctori.orbits.orbit import Orbit


class ByAmplitude(KeepingRho):
    """A subclass finds the orbit. With the key `rho` or `period`, each value names another orbit of its family."""

    class Keys(KeepingRho.Keys):
        rho: Rhos | None = None
        period: PositiveValues | None = None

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
        return self.find_orbit()

    @cached_property
    def _rhos(self) -> RotationNumbers:
        return RotationNumbers(self.keys.rho)

    @cached_property
    def _periods(self) -> list[float]:
        return listed(self.keys.period)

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
    def fixes_period(self) -> bool:
        return bool(self._periods)

    def given_rho(self, index: int) -> float | None:
        return self._rhos[index] if self.keys.rho else None

    def orbit_keys(self, index: int) -> dict[str, Any]:
        return {"rho": self.given_rho(index), "period": self._periods[index] if self._periods else None}

    def span(self, row: int) -> Span:
        if not row and not has_twist(self._named_orbit):
            raise InputError("the orbit's period does not change along its family. The method needs twist")
        return super().span(row)

    def warn_of_rows(self, spans: Sequence[Span]) -> None:
        if len(spans) == len(self._rhos) and spans[0].rhos:
            self._rhos.warn_of_repeats(spans)
        super().warn_of_rows(spans)
