"""Newton's method on the torus and its bundles. `hpctori.method` gives each step, and the controller each decision."""

import logging
from dataclasses import dataclass
from math import prod

import numpy as np

from hpctori.arrays import Array
from hpctori.method.corrections import moved, newton_correction
from hpctori.method.holds import Holds, conjugates, shortfall
from hpctori.method.iterate import Iterate
from hpctori.method.linearization import Linearization, linearize
from hpctori.solver.controller import Accept, Controller, Reading, Refine
from hpctori.solver.resolution import Bounds, reduced_system, regridded, step_tails
from hpctori.solver.settings import Settings
from hpctori.solver.solver import Solver

log = logging.getLogger(__name__)

# The actions and the energy are sums over the grid, and cannot be met more closely than their round-off.
_ROUND_OFF = 2e-15


@dataclass(frozen=True)
class Converged:
    iterate: Iterate
    at: Linearization  # of the iterate, or of the one just before its last correction
    steps: int


def converge(
    iterate: Iterate,
    holds: Holds,
    bounds: Bounds,
    solver: Solver,
    drift: Array | None = None,
    *,
    verified_later: bool = False,
) -> Converged:
    """Correct `iterate` until its errors on the grid are within the bounds, or raise Failure.

    `drift` is how far a predictor has moved the torus. The first step undoes the part of it that is only a shift of
    the phases, which would otherwise grow with each extrapolation.
    """
    settings = solver.settings
    controller = Controller(bounds, settings, predicted=drift is not None, verified_later=verified_later)
    while True:
        solver.spend(iterate.trajectories)
        at = linearize(iterate, controller.accuracy(iterate.rate))
        log.debug("grid %s: errors %.1e, %.1e", iterate.grid.shape, at.torus_error, at.bundle_error)
        if controller.is_done(_reading(at, holds, bounds)):
            return Converged(iterate, at, controller.steps)

        corrected, tails = newton_step(at, holds, bounds, settings, 0.0 if drift is None else drift)
        decision, drift = controller.decide(tails), None
        if isinstance(decision, Accept):
            return Converged(corrected, at, controller.steps)
        del at  # to make room for the next one

        if isinstance(decision, Refine):
            solver.require(2 * iterate.held_segments * prod(decision.shape))  # a step there, and a flow to check it
            iterate = regridded(corrected if decision.keep_correction else iterate, decision.shape, settings)
        else:
            iterate = corrected


def newton_step(
    at: Linearization, holds: Holds, bounds: Bounds, settings: Settings, drift: Array | float = 0.0
) -> tuple[Iterate, Array]:
    """The corrected torus, and the tails that `Controller.decide` takes."""
    system = reduced_system(at, bounds, settings)
    change = newton_correction(at, system, holds, drift)
    return moved(at.iterate, change), step_tails(at, system, bounds, settings)


def _reading(at: Linearization, holds: Holds, bounds: Bounds) -> Reading:
    """A held quantity that is missed counts as an error of the torus, by how far the torus must move to meet it."""
    iterate, d = at.iterate, len(at.torsion)
    normals = dict(zip(conjugates(iterate), at.frame[d : 2 * d], strict=True))
    moves = [
        max(0, abs(gap) - _ROUND_OFF) * (iterate.grid.largest(normals[quantity]) if quantity in normals else 1)
        for quantity, gap in shortfall(iterate, holds).items()
    ]
    of_torus, of_bundles = np.divide([max(at.torus_error, *moves), at.bundle_error], [bounds.torus, bounds.bundle])
    return Reading(
        (float(of_torus), float(of_bundles)),
        (at.torus_error, at.bundle_error),
        iterate.thickness,
        iterate.rate,
        iterate.grid.shape,
        len(iterate.rho),
    )
