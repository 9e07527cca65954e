"""Continuation with step control (Algorithm 3.4.1), in a parameter or along a family."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from hpctori.errors import Failure
from hpctori.method.corrections import Change, moved
from hpctori.method.frame import with_smooth_normals
from hpctori.method.holds import Holds, measure
from hpctori.method.iterate import Iterate
from hpctori.method.linearization import COARSE, Linearization, accuracy_for, linearize
from hpctori.method.newton import converge
from hpctori.method.resolution import Bounds, trimmed, regridded
from hpctori.method.solver import Solver
from hpctori.method.tangent import tangent
from hpctori.method.verification import errors_between_points

log = logging.getLogger(__name__)
import os
MID = float(os.environ.get("MID", 1e-4))
MIDW = float(os.environ.get("MIDW", 1e-2))
BEND = float(os.environ.get("BEND", 0.3))
TDAMP = float(os.environ.get("TDAMP", 0.0))


@dataclass(frozen=True)
class Goal:
    """Where a continuation ends: the values of the held quantities, and at most one parameter's."""

    holds: Holds
    parameter: tuple[str, float] | None = None


@dataclass(frozen=True)
class Waypoint:
    """A converged torus on the way. With the effort spent, it is all that a restart needs."""

    iterate: Iterate
    step: float  # the next step, as a fraction of the way that is left


@dataclass(frozen=True)
class Verified:
    iterate: Iterate
    torus_error: float
    bundle_error: float


def rough_bounds(iterate: Iterate, solver: Solver) -> Bounds:
    """Enough for a torus that only serves to predict the next."""
    thickness = iterate.grid.largest(iterate.points - iterate.centre)
    return Bounds(max(MID * thickness, solver.settings.tolerance), max(MIDW, solver.settings.bundle_bound))


def _longest_step(at: Linearization, direction: Change) -> float:
    """The step at which the predictor would bend the torus too much for Newton's method."""
    iterate = at.iterate
    if not len(iterate.rho):
        return np.inf
    bend = np.sqrt(iterate.grid.mean(np.square(iterate.along_angles(direction.points)).sum(1)))
    size = np.sqrt(iterate.grid.mean(np.square(at.frame[: len(iterate.rho)]).sum(1)))
    return float(BEND / max((bend / size).max(), 1e-9))


def finish(iterate: Iterate, holds: Holds, solver: Solver) -> Verified:
    """Converge to the tolerance, and check the result between the grid points."""
    settings = solver.settings
    margin = 0.6
    for _ in range(3):
        bounds = Bounds(margin * settings.tolerance, margin * settings.bundle_bound)
        iterate = converge(iterate, holds, bounds, solver)[0].iterate
        errors = errors_between_points(iterate, accuracy_for(bounds.torus))
        log.debug("between the points: %.1e, %.1e", *errors)
        if errors[0] <= 0.8 * settings.tolerance and errors[1] <= 0.8 * settings.bundle_bound:
            return Verified(iterate, *errors)
        margin /= 3
    raise Failure("unverified", f"the errors between the grid points are {errors[0]:.1e} and {errors[1]:.1e}")


def follow(start: Waypoint, goal: Goal, solver: Solver, reached: Callable[[Waypoint], None] = lambda _: None) -> Verified:
    settings = solver.settings
    at, step = linearize(start.iterate, COARSE), start.step
    while True:
        here = at.iterate
        values = measure(here, goal.holds)
        changes = {i: goal.holds[i] - value for i, value in values.items()}
        parameter = goal.parameter and (goal.parameter[0], goal.parameter[1] - here.parameters[goal.parameter[0]])
        solver.spend(here.trajectories * (2 if parameter else 0))
        direction = tangent(at, parameter, changes, settings.filter_factor, 1e-6, TDAMP)
        step = min(step, _longest_step(at, direction))
        here = with_smooth_normals(here, at.frame, at.torsion, settings.filter_factor)
        del at
        rough = rough_bounds(here, solver)
        for halvings in range(settings.max_halvings + 1):
            last = step > 0.8
            step = 1.0 if last else 1 / np.ceil(1 / step - 0.2)
            log.debug("step %.3g from %s %s", step, here.parameters, here.period)
            if step < 1e-3:
                raise Failure("step-too-small", "the continuation makes no headway")
            guess = moved(here, direction, step)
            holds = goal.holds if last else {i: values[i] + step * changes[i] for i in values}
            if goal.parameter and parameter:
                name, end = goal.parameter
                guess = replace(guess, parameters=here.parameters | {name: end - (1 - step) * parameter[1]})
            try:
                if last:
                    return finish(guess, holds, solver)
                at, newton_steps = converge(trimmed(guess, rough, settings), holds, rough, solver)
                break
            except Failure as failure:
                if failure.cause not in ("no-convergence", "collision"):
                    raise
                step /= 2
        else:
            raise Failure("step-too-small", f"Newton's method fails after {settings.max_halvings} halvings of the step")
        growth = 1.0 if halvings else min(2.0, settings.desired_newton_steps / (newton_steps + 1))
        step *= growth / (1 - step)
        reached(Waypoint(at.iterate, step))
