"""Computing the circular tori of a row, each by continuation from the ones before it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from hpctori.errors import Failure
from hpctori.families.family import Family
from hpctori.families.rows import Quantity, Row
from hpctori.families.seed import first_torus_around
from hpctori.method.holds import ENERGY, PERIOD, holding
from hpctori.method.iterate import Iterate
from hpctori.outcomes import Outcome
from hpctori.solver.amplitude import Sizing, with_amplitude
from hpctori.solver.continuation import extended, leap
from hpctori.solver.goals import FamilyGoal
from hpctori.solver.solver import Solver
from hpctori.solver.verification import Verified

# After this many failures in succession, the row counts as blocked from that end.
_PATIENCE = 2


class Grown(NamedTuple):
    """One torus of a row, or why there is none."""

    place: int  # in the row's values
    entrance: int  # the index, in the row's orbits, of the one that it grew from; past them, in its spares
    result: Verified | Failure


def _reach(row: Row, sizing: Sizing | None, value: float, trail: Sequence[Iterate], solver: Solver) -> Verified:
    last = trail[-1]
    if sizing is not None:
        return with_amplitude(last, value, sizing, solver)
    along = PERIOD if row.quantity == Quantity.PERIOD else ENERGY
    return leap(trail, FamilyGoal({**holding(rho=last.rho), along: float(value)}, along, row.ends), solver)


def _around_a_spare(family: Family, row: Row, place: int, new_solver: Callable[[], Solver]) -> Grown | None:
    if row.failure or (usual := family.sizing(row.index)) is None:
        return None
    sizing, amplitude = replace(usual, held="period"), row.values[place]
    for entrance, spare in enumerate(family.spares(row.index), len(row.orbits)):
        if spare.move or usual != sizing:
            with suppress(Failure):
                seed = first_torus_around(spare.orbit(), amplitude, sizing, solver := new_solver())
                return Grown(place, entrance, with_amplitude(seed, amplitude, sizing, solver))
    return None


def walk(
    family: Family, row: Row, new_solver: Callable[[], Solver], known: Mapping[int, tuple[int, Iterate]]
) -> Iterator[Grown]:
    """Each torus of the row that is not `known`, with the failures last.

    A row that is blocked from one end is entered from the other. `known` has, by place, the entrance and the torus of
    those that are already computed. A torus depends on its predecessors alone, so a restart changes nothing.
    """
    entered = {place: entrance for place, (entrance, _) in known.items()}
    failures: dict[int, Failure] = {}
    count = len(row.values)
    for entrance, orbit in enumerate(row.orbits):
        trail: list[Iterate] = []
        misses = 0
        for place in range(count) if entrance == 0 else reversed(range(count)):
            # Tori from the two ends have unrelated phases, so one cannot predict the other.
            if misses == _PATIENCE or entered.get(place, entrance) in set(range(len(row.orbits))) - {entrance}:
                break
            if entered.get(place, entrance) != entrance:  # it failed here, and lies around a spare orbit
                misses += 1
                continue
            if place in known:
                reached = known[place][1]
            else:
                solver = new_solver()
                try:
                    start = trail or [family.seed(orbit, row, solver)]
                    verified = _reach(row, family.sizing(row.index), row.values[place], start, solver)
                except Failure as failure:
                    failures[place], misses = failure.with_traceback(None), misses + 1
                    continue
                yield Grown(place, entrance, verified)
                entered[place], reached = entrance, verified.iterate
            trail, misses = extended(trail, reached), 0
    blocked = row.failure or Failure(Outcome.NO_CONVERGENCE, "the row is blocked before this torus")
    for place in range(count):
        if place not in entered:
            yield _around_a_spare(family, row, place, new_solver) or Grown(place, 0, failures.get(place, blocked))
