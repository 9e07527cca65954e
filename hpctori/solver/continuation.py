"""Continuation with step control (Algorithm 3.4.1), in a parameter or along a family.

The paper computes a tangent at every step. We compute one at the start, and from then on extrapolate through the
last few tori, the *trail*. That is of higher order, predicts the frame as well, and needs no flow.
"""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hpctori.arrays import Array
from hpctori.errors import Failure
from hpctori.method.corrections import moved
from hpctori.method.holds import measure, shortfall
from hpctori.method.iterate import Iterate
from hpctori.method.linearization import linearize
from hpctori.outcomes import Outcome
from hpctori.solver import steps
from hpctori.solver.accuracy import accuracy_for
from hpctori.solver.goals import Goal
from hpctori.solver.newton import converge
from hpctori.solver.predictor import extrapolate
from hpctori.solver.resolution import has_one_angle, reduced_system, regridded, rough_bounds, trimmed, working_shape
from hpctori.solver.settings import Settings
from hpctori.solver.smoothing import smooth_normals
from hpctori.solver.solver import Solver
from hpctori.solver.verification import Verified, finish

log = logging.getLogger(__name__)

# Three tori give a quadratic predictor.
_TRAIL_LENGTH = 3
# The flow behind the first tangent resolves errors of this size.
_TANGENT_ERROR = 1e-7
# The made-up torus that gives the predictor its first slope lies this share of the way behind the start.
_STEP_BACK = 1e-3


@dataclass(frozen=True)
class Waypoint:
    """The state of a continuation. Together with the effort spent, it is all that a restart needs."""

    trail: Sequence[Iterate]  # the last tori on the way, the newest last
    step: float  # the next step, as a share of the way that is left


def extended(trail: Sequence[Iterate], newest: Iterate) -> list[Iterate]:
    return [*trail[1 - _TRAIL_LENGTH :], newest]


def follow(
    start: Waypoint, goal: Goal, solver: Solver, reached: Callable[[Waypoint], None] = lambda _: None
) -> Verified:
    """Continue to the goal, or raise Failure. `reached` is called with each waypoint on the way."""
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


def _bend(iterate: Iterate, displacement: Array) -> float:
    """By what share a displacement changes the tangents to the torus."""
    if not len(iterate.rho):
        return 0.0
    bend, size = (iterate.grid.mean(np.square(iterate.along_angles(f)).sum(1)) for f in (displacement, iterate.points))
    return float(np.sqrt(bend / size).max())


def _with_tangent(start: Iterate, goal: Goal, solver: Solver) -> list[Iterate]:
    """A trail of two: a made-up torus just behind `start` on its tangent, and `start`. Their line is the tangent."""
    solver.spend(2 * start.trajectories)
    settings, bounds = solver.settings, rough_bounds(start, solver.settings)
    at = linearize(start, accuracy_for(_TANGENT_ERROR, start.rate))
    system, here = reduced_system(at, bounds, settings), goal.position(start)
    way = goal.end - here
    slopes = {quantity: gap / way for quantity, gap in shortfall(start, goal.holds).items()}
    direction = goal.tangent(at, system, slopes)
    back = -_STEP_BACK * way / max(1.0, _bend(start, way * direction.points))
    behind = goal.placed(moved(start, direction, back), here + back)
    return [replace(behind, normals=None), replace(start, normals=smooth_normals(at, bounds, settings))]


def _shorter_step_may_help(failure: Failure, settings: Settings) -> bool:
    if failure.outcome == Outcome.GRID_LIMIT:
        return not settings.grid  # on a grid that the user has fixed, it would only put off the same end
    return failure.outcome in (Outcome.NO_CONVERGENCE, Outcome.COLLISION)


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
        step = steps.evened(step)
        position = goal.end - (1 - step) * (goal.end - positions[-1])
        guess = goal.placed(extrapolate(trail, positions, position), position)
        drift = guess.points - here.points
        if (bend := _bend(here, drift)) > steps.LARGEST_BEND:
            step = steps.shortened(step, bend)
            continue
        log.debug("step to %.9g", position)
        try:
            if step == 1:
                return finish(guess, goal.holds, solver, drift)
            holds = {quantity: end - (1 - step) * (end - values[quantity]) for quantity, end in goal.holds.items()}
            converged = converge(guess, holds, bounds, solver, drift)
        except Failure as failure:
            if not _shorter_step_may_help(failure, settings):
                raise
            failures.append(failure.with_traceback(None))  # its frames would keep the arrays alive
            step /= 2
            continue
        reached = replace(converged.iterate, normals=smooth_normals(converged.at, bounds, settings))
        if not has_one_angle(reached.grid.shape):
            reached = trimmed(reached, bounds, settings)
        return Waypoint(extended(trail, reached), steps.following(step, converged.steps, bool(failures), settings))
    if failures and failures[-1].outcome != Outcome.NO_CONVERGENCE:
        raise failures[-1]
    if settings.grid:
        sizes = "x".join(map(str, shape))
        raise Failure(Outcome.GRID_LIMIT, f"the continuation makes no headway on a grid of {sizes}")
    raise Failure(Outcome.STEP_TOO_SMALL, "the continuation makes no headway")
