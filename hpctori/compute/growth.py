"""Growing the circular tori of a row, each by continuation from the ones before it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from hpctori.compute.study import Study
from hpctori.errors import Failure, Finding, Outcome
from hpctori.families.family import Family
from hpctori.families.rows import Candidate, Quantity, Row
from hpctori.method.holds import ENERGY, PERIOD, holding
from hpctori.method.iterate import Iterate
from hpctori.runtime.parallel.group import Group
from hpctori.solver.blame import blamed_in_a_row
from hpctori.solver.continuation import leap
from hpctori.solver.resizing import resized
from hpctori.solver.solver import Solver
from hpctori.solver.steps import is_creeping
from hpctori.solver.targets import FamilyTarget
from hpctori.solver.thresholds import BUDGET
from hpctori.solver.trails import Waypoint, extended
from hpctori.solver.verification import Verified

# After this many failures in succession, the row counts as blocked from that end.
_PATIENCE = 2


class Grown(NamedTuple):
    """One torus of a row, or why there is none."""

    place: int  # in the row's values
    candidate: Candidate
    result: Verified | Finding


def _follows_the_row(family: Family, row: Row, candidate: Candidate) -> bool:
    """Whether its torus is like the others of the row, so that they can predict one another."""
    first = family.candidates(row.index)[0]
    return not candidate.by_orbit or (first.by_orbit and not candidate.moves)


@dataclass
class Growth:
    """The tries of the candidates at one circular torus."""

    study: Study
    row: Row
    value: float
    trail: Sequence[Iterate | Verified]  # the last tori of the row, and then any that an attempt has got to
    full_effort: float
    group: Group
    on_flow: Callable[[float], None]

    def effort(self, candidate: Candidate) -> float:
        """A circular torus that keeps its orbit's rho is not hurried. [state-wide-circular]"""
        by_orbit = any(other.by_orbit for other in self.study.family.candidates(self.row.index))
        keeps_rho = by_orbit and not candidate.by_orbit
        return BUDGET.glance if candidate.brief and not keeps_rho else max(1.0, self.full_effort)

    def last_resorts(self, candidate: Candidate, finding: Finding) -> list[Candidate]:
        return []

    def reach(self, candidate: Candidate) -> Verified:
        family, row, value = self.study.family, self.row, self.value
        settings = self.study.settings.with_a_free_grid()  # a fixed grid is for the lift
        solver = Solver(settings, self.group, self.effort(candidate) * BUDGET.row, on_flow=self.on_flow)
        follows, constraint = _follows_the_row(family, row, candidate), family.constraint(row.index, value, candidate)
        trail: Any = self.trail if follows and self.trail else [family.seed(row, value, candidate, solver)]
        if constraint is None:
            return self._along_the_row(trail, solver)
        if not follows or candidate.moves:
            return resized(trail[-1], constraint, solver)
        self.trail = reached = list(trail)  # so that a fallback need not come all the way again
        return resized(trail[-1], constraint, solver, reached.append)

    def _along_the_row(self, trail: Sequence[Iterate], solver: Solver) -> Verified:
        along, last = PERIOD if self.row.quantity == Quantity.PERIOD else ENERGY, trail[-1]
        goal = FamilyTarget({**holding(rho=last.rho), along: float(self.value)}, along, self.row.ends)
        positions = [goal.position(last)]

        def reached(waypoint: Waypoint) -> None:
            nonlocal last
            positions.append(goal.position(last := waypoint.trail[-1]))
            if waypoint.step and is_creeping(positions, self.full_effort):
                raise Failure(Outcome.STEP_TOO_SMALL, reason="no-headway")

        try:
            return leap(trail, goal, solver, reached)
        except Failure as failure:
            raise Failure.of(blamed_in_a_row(failure.found, last)) from None


def walk(
    family: Family,
    row: Row,
    reach: Callable[[float, int, Sequence[Iterate]], tuple[Candidate, Verified]],
    known: Mapping[int, tuple[Candidate, Iterate]],
) -> Iterator[Grown]:
    """`reach` gets one torus, from its value, an end of the row and the tori before it.

    A row that is blocked from one end is entered from the other. A torus depends on its predecessors alone, so a
    restart that has some `known` changes nothing.
    """
    done, count = dict(known), len(row.values)
    findings: dict[int, Finding] = {}
    for end in range(len(row.orbits)):
        trail: list[Iterate] = []
        misses = 0
        for place in range(count) if end == 0 else reversed(range(count)):
            # Tori from the two ends have unrelated phases, so one cannot predict the other.
            if misses == _PATIENCE or (place in done and done[place][0].end != end):
                break
            if place not in done:
                try:
                    candidate, torus = reach(row.values[place], end, trail)
                except Failure as failure:
                    findings[place], misses = failure.found, misses + 1
                    continue
                done[place] = replace(candidate, brief=False), torus.iterate
                yield Grown(place, done[place][0], torus)
            candidate, reached = done[place]
            trail, misses = extended(trail, reached) if _follows_the_row(family, row, candidate) else trail, 0
    blocked = row.failure or Finding(Outcome.NO_CONVERGENCE, "blocked")
    for place in range(count):
        if place not in done:
            yield Grown(place, Candidate(), findings.get(place, blocked).adding(stage="circular"))
