"""Lifting a torus: continuing it from the autonomous model to the forced one, in one parameter after another."""

from collections.abc import Callable, Mapping

from hpctori.method.holds import Holds
from hpctori.method.iterate import Iterate
from hpctori.solver.continuation import Waypoint, follow
from hpctori.solver.goals import ParameterGoal
from hpctori.solver.resolution import regridded, rough_bounds, trimmed
from hpctori.solver.settings import Settings
from hpctori.solver.solver import Solver
from hpctori.solver.verification import Verified, finish

# What is left of a lift costs at least this many flows of its grid: for each step, and for the final, finer solve.
_FLOWS_FOR_A_STEP, _FLOWS_TO_FINISH = 4, 8


def _widened(iterate: Iterate, settings: Settings) -> Iterate:
    """The torus on a grid to start a lift with: a few points in each external angle, and no spare ones elsewhere."""
    free = settings.model_copy(update={"grid": None})
    internal = len(iterate.rho)

    def with_room(narrow: Iterate) -> Iterate:
        shape = narrow.grid.shape
        return regridded(narrow, shape[:internal] + tuple(max(n, free.external_grid) for n in shape[internal:]), free)

    wide = with_room(iterate)
    return with_room(trimmed(wide, rough_bounds(wide, free), free))


def lift(
    start: Waypoint,
    targets: Mapping[str, float],
    holds: Holds,
    solver: Solver,
    reached: Callable[[Waypoint], None] = lambda _: None,
) -> Verified:
    """Bring the parameters to `targets`, in that order.

    `reached` is called with each waypoint, and a lift that was stopped can start again from any of them.
    """
    settings = solver.settings

    def on_the_way(waypoint: Waypoint) -> None:
        reached(waypoint)
        solver.require(waypoint.trail[-1].trajectories * (_FLOWS_FOR_A_STEP / waypoint.step + _FLOWS_TO_FINISH))

    legs = [(name, value) for name, value in targets.items() if start.trail[-1].parameters[name] != value]
    if not legs:
        last = start.trail[-1]
        return finish(regridded(last, settings.grid or last.grid.shape, settings), holds, solver)
    for leg, (name, value) in enumerate(legs, 1):
        if len(start.trail) == 1:
            start = Waypoint([_widened(start.trail[0], settings)], settings.first_step)
        verified = follow(start, ParameterGoal(holds, name, value), solver, on_the_way)
        if leg < len(legs):
            reached(start := Waypoint([verified.iterate], settings.first_step))
    return verified
