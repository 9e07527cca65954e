"""What the kinds share whose tori lie around one periodic orbit, and are named by their amplitude."""

import logging
from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from math import inf

from hpctori.errors import InputError
from hpctori.families.family import Family, require_few_enough
from hpctori.families.noble import noble_near
from hpctori.families.rotation_numbers import Rhos, RotationNumbers
from hpctori.families.rows import Quantity, Row, Span
from hpctori.families.seed import first_torus, require_saddle_centre, revolutions_around, segments_for
from hpctori.keys import Positives
from hpctori.method.iterate import Iterate
from hpctori.models.registry import is_shipped
from hpctori.orbits.continuation import has_twist, with_rho
from hpctori.orbits.orbit import Orbit
from hpctori.solver.solver import Solver

log = logging.getLogger(__name__)

# A rotation number is moved away from fractions with denominators up to this.
_RESONANT_ORDER = 20


class ByAmplitude(Family):
    """A subclass finds the orbit.

    If the key `rho` is given, each of its values makes a row, around the nearest orbit of the same family that has that
    rotation number.
    """

    class Keys(Family.Keys):
        amplitude: Positives | None = None
        rho: Rhos | None = None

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
    def _found(self) -> dict[float | None, Orbit]:
        return {}

    def _orbit(self, rho: float | None) -> Orbit:
        """The named orbit, or its neighbour with this rotation number."""
        if rho not in self._found:
            orbit = self._named_orbit if rho is None else self._neighbour(rho)
            require_saddle_centre(orbit)
            if rho is None and not has_twist(orbit):
                raise InputError("the orbit's period does not change along its family. The method needs twist")
            self._found[rho] = orbit
        return self._found[rho]

    def _neighbour(self, rho: float) -> Orbit:
        if self.problem.model.degrees != 3:
            raise InputError("rho can be chosen only with 3 degrees of freedom")
        if not 0 < rho < 0.5 or (orbit := with_rho(self._named_orbit, rho)) is None:
            raise InputError(f"no orbit near the given one has rho = {rho:.10g}; its own is {self._named_orbit.rho}")
        return orbit

    def check(self) -> None:
        if (self.keys.amplitude is None) != (self.problem.model.degrees == 2):
            raise InputError("an amplitude is needed with 3 or more degrees of freedom, and has no meaning with 2")
        require_few_enough(self.row_count * len(self.keys.amplitude or ()))

    def cautions(self) -> list[str]:
        if is_shipped(self.problem.model) and (largest := max(self.keys.amplitude or [0])) >= 1:
            return [f"an amplitude of {largest:g} is not in km: its unit is the distance between the primaries"]
        return []

    @property
    def quantity(self) -> Quantity:
        return Quantity.AMPLITUDE

    @property
    def row_count(self) -> int:
        return max(1, len(self._rhos))

    def span(self, row: int) -> Span:
        if self.keys.rho is None:
            orbit = self._orbit(None)
            rhos = tuple(rho for rho, _ in off_resonance(orbit).elliptic_modes())
        else:
            rhos = (self._rhos[row],)
            orbit = self._orbit(rhos[0])
            segments_for(orbit.multiplier, self.settings)  # refuses too few
        return Span(rhos, 0.0, inf, revolutions_around(orbit))

    def values(self, spans: Sequence[Span]) -> list[list[float]]:
        return [sorted(set(self.keys.amplitude or [0.0]))] * len(spans)

    def warn_of_rows(self, spans: Sequence[Span]) -> None:
        self._rhos.warn_of_repeats(spans)
        super().warn_of_rows(spans)

    def row(self, row: int, rhos: tuple[float, ...], values: Sequence[float]) -> Row:
        is_named = len(rhos) != 1 or abs(rhos[0] - (self._named_orbit.rho or 0)) < 1e-9
        return Row([self._orbit(None if is_named else rhos[0])], rhos, self.quantity, values)

    def seed(self, orbit: Orbit, row: Row, solver: Solver) -> Iterate:
        return first_torus(orbit, solver, row.rho, at_most=min(row.values))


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
