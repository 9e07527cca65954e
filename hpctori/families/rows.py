"""Rows: the tori of one rotation number, each computed from the ones before it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from hpctori.errors import Failure
from hpctori.families.orbits import Orbit
from hpctori.families.seed import first_torus, orbit_size
from hpctori.method.amplitude import with_amplitude
from hpctori.method.continuation import TRAIL_LENGTH, Goal, Waypoint, follow
from hpctori.method.holds import holding
from hpctori.method.iterate import Iterate
from hpctori.method.solver import Solver
from hpctori.method.verification import Verified

Quantity = Literal["period", "energy", "amplitude"]

# The first torus, as a share of the orbit's size.
_SEED_SIZE = 0.06
# After this many failures in succession, the row is blocked from that side.
_PATIENCE = 2
# A quasi-halo row has no end but a separatrix. We end it where its tori need this many points.
_ROW_END_GRID = 96
# Trajectories that a step along such a row is allowed, however far off its goal is.
_MODEST_STEP = 1e5


@dataclass(frozen=True)
class Row:
    """Tori at which `quantity` takes the `values`, in order away from the first of the `entrances`."""

    entrances: Sequence[Orbit]
    quantity: Quantity
    values: Sequence[float]
    rho: float | None = None  # held along the row; without it, the energy is


def seed(orbit: Orbit, solver: Solver, rho: float | None = None, at_most: float = np.inf) -> Iterate:
    radii = np.full(orbit.model.degrees - 2, min(_SEED_SIZE * orbit_size(orbit), at_most))
    return first_torus(orbit, radii, solver, rho, at_most)


def _reach(row: Row, value: float, trail: Sequence[Iterate], solver: Solver) -> Verified:
    last = trail[-1]
    if row.quantity == "amplitude":
        return with_amplitude(last, value, solver, hold_rho=len(last.rho) == 1)
    d = last.model.degrees - 1
    if row.quantity == "period":
        goal = Goal(holding(d + 1, rho=last.rho, period=value), 2 * d - 1)
    else:
        goal = Goal(holding(d + 1, rho=last.rho, energy=value), d - 1)
    return follow(Waypoint(trail, 1.0), goal, solver)


def walk(
    row: Row, new_solver: Callable[[], Solver], known: Mapping[int, tuple[int, Iterate]]
) -> Iterator[tuple[int, int, Verified | Failure]]:
    """Yield (index, entrance, outcome) for each torus that is not `known`, the failures last.

    A row that is blocked from one end is entered from the other. `known` gives the entrance and the torus
    of those already computed; since each torus depends on its predecessors alone, a restart changes nothing.
    """
    entered = {index: entrance for index, (entrance, _) in known.items()}
    failures: dict[int, Failure] = {}
    count = len(row.values)
    for entrance, orbit in enumerate(row.entrances):
        trail: list[Iterate] = []
        misses = 0
        for index in range(count) if entrance == 0 else reversed(range(count)):
            # Tori from the two ends have unrelated phases, and cannot share a trail.
            if misses == _PATIENCE or entered.get(index, entrance) != entrance:
                break
            if index in known:
                reached = known[index][1]
            else:
                solver = new_solver()
                try:
                    smallest = min(row.values) if row.quantity == "amplitude" else np.inf
                    verified = _reach(row, row.values[index], trail or [seed(orbit, solver, row.rho, smallest)], solver)
                except Failure as failure:
                    failures[index], misses = failure.with_traceback(None), misses + 1
                    continue
                yield index, entrance, verified
                entered[index], reached = entrance, verified.iterate
            trail, misses = [*trail[1 - TRAIL_LENGTH :], reached], 0
    blocked = Failure("no-convergence", "the row is blocked before this torus")
    for index in range(count):
        if index not in entered:
            yield index, 0, failures.get(index, blocked)


def open_row_end(orbit: Orbit, solver: Solver, periods: Sequence[float] = ()) -> float:
    """How far in T a row with one entrance goes: past all of `periods` if it can, or else while it is easy.

    The result is rounded toward the orbit, so that round-off does not move a plan.
    """
    current = seed(orbit, solver, orbit.rho)
    start = orbit.period * round(current.period / orbit.period)  # twice the orbit's, on a double cover
    trail, growth, budget = [current], 2.0, solver.budget
    for _ in range(60):
        span = current.period - start
        if any((period - start) * span <= 0 for period in periods):
            periods = ()  # some lie behind the orbit: find the usual end, for the message
        ahead = [period for period in periods if (period - current.period) * span > -0.02 * span**2]
        if (periods and not ahead) or (not periods and current.grid.size > _ROW_END_GRID):
            break
        goal = Goal(holding(3, actions=growth * current.actions(), rho=current.rho), 0)
        # Steps get dearer along the row, so one that is dear while most of the way is left shows it to be out of reach.
        done = min((abs(span / (period - start)) for period in ahead), default=1.0)
        if periods:  # a third at most, which leaves room for shorter steps
            solver.budget = min(budget, solver.spent + max(_MODEST_STEP, budget * min(done**2, 1 / 3)))
        try:
            following = follow(Waypoint(trail, 1.0), goal, solver).iterate
        except Failure:
            if growth < 1.1:
                break
            growth **= 0.5
            continue
        if (following.period - current.period) * span <= 0:
            break
        current, trail = following, [*trail[1 - TRAIL_LENGTH :], following]
        growth = min(growth, 1.25) if current.grid.size > _ROW_END_GRID / 2 else growth
    span = current.period - start
    unit = 10.0 ** (np.floor(np.log10(abs(span))) - 2)
    return float(start + np.trunc(span / unit) * unit)


def shares(lengths: Sequence[float], total: int) -> list[int]:
    """`total` split in proportion to `lengths`, by largest remainders."""
    quotas = np.multiply(lengths, total / sum(lengths))
    counts = np.floor(quotas).astype(int)
    counts[np.argsort(counts - quotas, kind="stable")[: total - counts.sum()]] += 1
    return counts.tolist()
