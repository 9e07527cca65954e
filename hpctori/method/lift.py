"""Lifting a torus: continuing it in each parameter in turn, from the autonomous model to the forced one."""

from collections.abc import Callable, Mapping

from hpctori.method.continuation import Goal, Waypoint, follow
from hpctori.method.holds import Holds
from hpctori.method.iterate import Iterate
from hpctori.method.resolution import regridded, rough_bounds, trimmed
from hpctori.method.resonances import obstruction
from hpctori.method.settings import Settings
from hpctori.method.solver import Solver
from hpctori.method.verification import Verified, finish

# Trajectories for one lift at effort 1. In the paper's study, twice as many lift few more tori.
_BUDGET = 1e5


def budget(start: Iterate, legs: int, settings: Settings) -> float:
    """More angles, more segments and more digits all need more points."""
    angles = len(start.grid.shape)
    digits = max(1.0, (settings.digits / 7) ** (angles + 1))
    usual = _BUDGET * 30.0 ** max(0, angles - 2) * start.held_segments / 2 * digits
    # On a resonance, more effort only makes the failure slower.
    resonant = obstruction(start.rho, start.period, start.model.frequencies, reach=1e-6)
    return (
        (min(1.0, settings.effort) if resonant else settings.effort)
        * max(1, legs)
        * max(usual, 30 * start.held_segments * settings.fixed_points)
    )


def _widened(iterate: Iterate, settings: Settings) -> Iterate:
    """The torus with room in the external angles, and no more modes in the others than a first step needs."""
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
    """Bring the parameters to `targets`, in that order. `start` may be one that `reached` was told of."""
    settings = solver.settings

    def on_the_way(waypoint: Waypoint) -> None:
        reached(waypoint)
        # Give up as soon as the steps that are left, and the last few on a finer grid, are past the budget.
        solver.require(waypoint.trail[-1].trajectories * (4 / waypoint.step + 8))

    legs = [(name, value) for name, value in targets.items() if start.trail[-1].parameters[name] != value]
    if not legs:
        last = start.trail[-1]
        return finish(regridded(last, settings.grid or last.grid.shape, settings), holds, solver)
    for leg, (name, value) in enumerate(legs, 1):
        if len(start.trail) == 1:
            start = Waypoint([_widened(start.trail[0], settings)], settings.first_step)
        verified = follow(start, Goal(holds, name, value), solver, on_the_way)
        if leg < len(legs):
            reached(start := Waypoint([verified.iterate], settings.first_step))
    return verified
