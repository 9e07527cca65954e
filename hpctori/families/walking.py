"""Computing the circular tori of a row, each by continuation from the ones before it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from hpctori.errors import Failure
from hpctori.families.family import Family
from hpctori.families.rows import Quantity, Row
from hpctori.families.seed import revolutions_around
from hpctori.method.holds import ENERGY, PERIOD, holding
from hpctori.method.iterate import Iterate
from hpctori.outcomes import Outcome
from hpctori.solver.amplitude import with_amplitude
from hpctori.solver.continuation import extended, leap
from hpctori.solver.goals import FamilyGoal
from hpctori.solver.solver import Solver
from hpctori.solver.verification import Verified

# After this many failures in succession, the row counts as blocked from that end.
_PATIENCE = 2


class Grown(NamedTuple):
    """One torus of a row, or why there is none."""

    place: int  # in the row's values
    entrance: int  # the index, in the row's orbits, of the one that it grew from
    result: Verified | Failure


def _reach(row: Row, value: float, trail: Sequence[Iterate], solver: Solver) -> Verified:
    last = trail[-1]
    if row.quantity == Quantity.AMPLITUDE:
        return with_amplitude(last, value, solver, hold_rho=row.rho is not None)
    along, ends = ENERGY, [orbit.energy for orbit in row.orbits]
    if row.quantity == Quantity.PERIOD:
        along, ends = PERIOD, [revolutions_around(orbit) * orbit.period for orbit in row.orbits]
    return leap(trail, FamilyGoal({**holding(rho=last.rho), along: float(value)}, along, ends), solver)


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
            if misses == _PATIENCE or entered.get(place, entrance) != entrance:
                break
            if place in known:
                reached = known[place][1]
            else:
                solver = new_solver()
                try:
                    verified = _reach(row, row.values[place], trail or [family.seed(orbit, row, solver)], solver)
                except Failure as failure:
                    failures[place], misses = failure.with_traceback(None), misses + 1
                    continue
                yield Grown(place, entrance, verified)
                entered[place], reached = entrance, verified.iterate
            trail, misses = extended(trail, reached), 0
    blocked = Failure(Outcome.NO_CONVERGENCE, "the row is blocked before this torus")
    for place in range(count):
        if place not in entered:
            yield Grown(place, 0, failures.get(place, blocked))
