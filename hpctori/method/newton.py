"""Newton's method on the torus and its bundles, with the grid growing as it must."""

import logging
from dataclasses import replace
from math import prod

import numpy as np

from hpctori.errors import Failure
from hpctori.method.corrections import Change, ReducedSystem, moved
from hpctori.method.holds import Holds, shortfall
from hpctori.method.iterate import Iterate
from hpctori.method.linearization import Linearization, accuracy_for, linearize
from hpctori.method.resolution import Bounds, grown, regridded, tails
from hpctori.method.solver import Solver

log = logging.getLogger(__name__)
import os
DAMP = float(os.environ.get("DAMP", 0.0))
TAIL = float(os.environ.get("TAIL", 0.02))
UP = float(os.environ.get("UP", 1))


def newton_step(at: Linearization, holds: Holds, filter_factor: float, damping: float = 0.0) -> Iterate:
    """Algorithms 3.2.1 and 3.2.2, from one flow."""
    system = ReducedSystem(at, filter_factor, damping)
    change = Change(*system.torus(at.residual, shortfall(at.iterate, holds)), *system.bundles(at.defects[-2:]))
    return moved(at.iterate, change)


def _hold_error(at: Linearization, holds: Holds) -> float:
    """How far the torus must still move to give the held quantities their values."""
    d, grid = len(at.torsion), at.iterate.grid
    gaps = shortfall(at.iterate, holds).items()
    return max(abs(gap) * (grid.largest(at.frame[d + i]) if i < d else 1) for i, gap in gaps)


def converge(
    iterate: Iterate, holds: Holds, bounds: Bounds, solver: Solver, *, expected: float = 0.0, fixed_grid: bool = False
) -> tuple[Linearization, int]:
    """Correct `iterate` until its errors on the grid are within the bounds.

    Returns the last linearization and the number of steps that the nonlinearity took.
    """
    settings = solver.settings
    steps = refinements = setbacks = 0
    best = np.inf
    while True:
        solver.spend(iterate.trajectories)
        at = linearize(iterate, accuracy_for(max(bounds.torus, expected)))
        torus_error = max(at.torus_error, _hold_error(at, holds))
        errors = np.array([torus_error / bounds.torus, at.bundle_error / bounds.bundle])
        if errors.max() <= 1 and at.accuracy <= accuracy_for(bounds.torus):
            log.debug("grid %s: errors %.1e, %.1e", iterate.grid.shape, at.torus_error, at.bundle_error)
            return at, steps

        tail = tails(at, bounds, settings)
        log.debug("grid %s: errors %.1e, %.1e; tails %s", iterate.grid.shape, at.torus_error, at.bundle_error, tail.round(1).tolist())
        shape = iterate.grid.shape
        limiting = np.where(tail > TAIL * errors[:, None], tail, 0).max(0, initial=0)
        wanted = grown(iterate, limiting, bounds, settings)
        size = iterate.grid.largest(iterate.points - iterate.centre)

        error = errors.max() if errors[0] <= 1 else errors[0]
        stalled = error > 0.7 * best and errors[0] > 1
        blocked = limiting.max(initial=0) > 0.3 * errors.max()
        if blocked and (fixed_grid or wanted == shape or refinements == settings.max_refinements) and steps >= 2 and (stalled or steps >= settings.max_newton_steps):
            raise Failure("grid-limit", f"a grid of {'x'.join(map(str, shape))} does not resolve the torus")
        if fixed_grid or refinements == settings.max_refinements:
            wanted = shape
        if stalled and not (blocked and wanted != shape):
            setbacks += 1
        if setbacks > UP or (error > 10 * best and errors[0] > 1) or steps >= settings.max_newton_steps or not at.bundle_error < 30:
            raise Failure("no-convergence", f"Newton's method stalls at an error of {at.torus_error:.1e}")
        best = min(best, errors[0])

        iterate = newton_step(at, holds, settings.filter_factor, DAMP * np.sqrt(at.torus_error / size))
        expected = at.torus_error * min(1.0, 10 * at.torus_error / size) * 1e-2
        del at
        if wanted != shape:
            refinements += 1
            solver.require(2 * iterate.held_segments * prod(wanted))
            iterate = regridded(iterate, wanted, settings)
        steps += not (blocked and wanted != shape)
