"""Continuation with step control (Algorithm 3.4.1), in a parameter or along a family.

The paper computes a tangent at every step. We compute one at the start, and from then on extrapolate
through the last tori, which is of higher order, predicts the frame as well, and needs no flow.
"""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hpctori.arrays import Array
from hpctori.errors import Failure
from hpctori.method.corrections import ReducedSystem, moved
from hpctori.method.holds import Holds, measure, shortfall
from hpctori.method.iterate import Iterate
from hpctori.method.linearization import accuracy_for, linearize
from hpctori.method.newton import converge
from hpctori.method.predictor import extrapolate
from hpctori.method.resolution import headroom, regridded, rough_bounds, trimmed, working_shape
from hpctori.method.smoothing import smooth_normals
from hpctori.method.solver import Solver
from hpctori.method.tangent import tangent_along_family, tangent_in_parameter
from hpctori.method.verification import Verified, finish

log = logging.getLogger(__name__)

TRAIL_LENGTH = 3
# No step may change the tangents to the torus by more than this share.
_LARGEST_BEND = 0.3
_TANGENT_ACCURACY = 1e-6
_CURED_BY_SHORTER_STEPS = ("no-convergence", "collision", "grid-limit")


@dataclass(frozen=True)
class Goal:
    """Where a continuation ends.

    `along` is what moves: a parameter, by name, which ends at `value`; or one of the held quantities.
    """

    holds: Holds
    along: str | int
    value: float = 0.0

    @property
    def end(self) -> float:
        return self.value if isinstance(self.along, str) else self.holds[self.along]

    @property
    def least_step(self) -> float:
        """A family starts from a tiny torus, with tiny steps."""
        return 1e-3 if isinstance(self.along, str) else 1e-7

    def position(self, iterate: Iterate) -> float:
        if isinstance(self.along, str):
            return iterate.parameters[self.along]
        return measure(iterate, {self.along: 0.0})[self.along]

    def placed(self, iterate: Iterate, position: float) -> Iterate:
        if isinstance(self.along, str):
            return replace(iterate, parameters=iterate.parameters | {self.along: position})
        return iterate


@dataclass(frozen=True)
class Waypoint:
    """The last tori on the way, the newest last. With the effort spent, it is all that a restart needs."""

    trail: Sequence[Iterate]
    step: float  # the next step, as a share of the way that is left


def _bend(iterate: Iterate, displacement: Array) -> float:
    """By what share a displacement changes the tangents to the torus."""
    if not len(iterate.rho):
        return 0.0
    bend, size = (iterate.grid.mean(np.square(iterate.along_angles(f)).sum(1)) for f in (displacement, iterate.points))
    return float(np.sqrt(bend / size).max())


def _with_tangent(start: Iterate, goal: Goal, solver: Solver) -> list[Iterate]:
    """A trail whose first torus lies just behind `start` on its tangent, which gives the polynomial that slope."""
    solver.spend(2 * start.trajectories)
    factor, bounds = solver.settings.filter_factor, rough_bounds(start, solver.settings)
    at = linearize(start, accuracy_for(1e-7, start.rate))
    system, here = ReducedSystem(at, bounds, factor), goal.position(start)
    way = goal.end - here
    slopes = {position: gap / way for position, gap in shortfall(start, goal.holds).items()}
    if isinstance(goal.along, str):
        direction = tangent_in_parameter(at, system, goal.along, slopes, _TANGENT_ACCURACY)
    else:
        direction = tangent_along_family(at, system, slopes)
    back = -1e-3 * way / max(1.0, _bend(start, way * direction.points))
    behind = goal.placed(moved(start, direction, back), here + back)
    return [replace(behind, normals=None), replace(start, normals=smooth_normals(at, bounds, factor))]


def _advance(waypoint: Waypoint, goal: Goal, solver: Solver) -> Waypoint | Verified:
    """One step, shortened until it succeeds."""
    settings, step = solver.settings, waypoint.step
    bounds = rough_bounds(waypoint.trail[-1], settings)
    positions = [goal.position(iterate) for iterate in waypoint.trail]
    shape = working_shape(waypoint.trail[-1], bounds, settings)
    trail = [regridded(iterate, shape, settings) for iterate in waypoint.trail]
    here, values = trail[-1], measure(trail[-1], goal.holds)
    failures: list[Failure] = []
    while step >= goal.least_step and len(failures) <= settings.max_halvings:
        step = 1 / np.ceil(1 / step - 0.2) if step < 1 else 1.0  # so that the last step is not a sliver
        position = goal.end - (1 - step) * (goal.end - positions[-1])
        guess = goal.placed(extrapolate(trail, positions, position), position)
        drift = guess.points - here.points
        if (bend := _bend(here, drift)) > _LARGEST_BEND:
            # Long steps are rounded to whole fractions above, so they must at least halve.
            step *= float(np.clip(0.75 * _LARGEST_BEND / bend, 0.1, 0.5 if step > 0.2 else 1.0))
            continue
        log.debug("step to %.9g", position)
        try:
            if step == 1:
                return finish(guess, goal.holds, solver, drift)
            holds = {i: end - (1 - step) * (end - values[i]) for i, end in goal.holds.items()}
            converged = converge(guess, holds, bounds, solver, drift)
        except Failure as failure:
            # On a grid that the user fixed, a shorter step would only put off the same end.
            if failure.cause not in _CURED_BY_SHORTER_STEPS or (failure.cause == "grid-limit" and settings.grid):
                raise
            failures.append(failure.with_traceback(None))
            step /= 2
            continue
        reached = replace(converged.iterate, normals=smooth_normals(converged.at, bounds, settings.filter_factor))
        if headroom(reached.grid) == 1:
            reached = trimmed(reached, bounds, settings)
        growth = 1.0 if failures else min(2.0, settings.desired_newton_steps / (converged.steps + 1))
        return Waypoint([*trail[1 - TRAIL_LENGTH :], reached], min(1.0, growth * step / (1 - step)))
    if failures and failures[-1].cause != "no-convergence":
        raise failures[-1]
    if settings.grid:
        raise Failure("grid-limit", f"the continuation makes no headway on a grid of {'x'.join(map(str, shape))}")
    raise Failure("step-too-small", "the continuation makes no headway")


def follow(
    start: Waypoint, goal: Goal, solver: Solver, reached: Callable[[Waypoint], None] = lambda _: None
) -> Verified:
    """Continue to the goal. `reached` is told of each torus on the way."""
    if np.isclose(goal.position(start.trail[-1]), goal.end, rtol=1e-14, atol=0):
        return finish(start.trail[-1], goal.holds, solver)
    state: Waypoint | Verified = start
    if len(start.trail) == 1:
        state = Waypoint(_with_tangent(start.trail[0], goal, solver), start.step)
    while isinstance(state, Waypoint):
        state = _advance(state, goal, solver)
        if isinstance(state, Waypoint):
            reached(state)
    return state
