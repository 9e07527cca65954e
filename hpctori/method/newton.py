"""Newton's method on the torus and its bundles, with the grid growing as it must."""

import logging
from dataclasses import dataclass
from math import prod

import numpy as np

from hpctori.arrays import Array
from hpctori.errors import Failure
from hpctori.method.corrections import Change, ReducedSystem, moved
from hpctori.method.holds import Holds, shortfall
from hpctori.method.iterate import Iterate
from hpctori.method.linearization import Linearization, accuracy_for, linearize
from hpctori.method.resolution import Bounds, grown, headroom, regridded, tails
from hpctori.method.settings import Settings
from hpctori.method.solver import Solver

log = logging.getLogger(__name__)

# A tail over this share of the error would hold back the next step.
_TELLING_TAIL = 0.02
_FEW_POINTS = 16
# Over this share of the torus's thickness, an error that falls slowly means that the guess was too far off.
_FAR, _FORGIVABLE = 5e-4, 3e-3


def newton_step(
    at: Linearization, holds: Holds, bounds: Bounds, settings: Settings, drift: Array | float = 0.0
) -> tuple[Iterate, Array]:
    """Algorithms 3.2.1 and 3.2.2, from one flow.

    Also returns what the step cannot remove from the errors of the torus and of the bundles, for each angle
    and as a multiple of the bounds: shape (2, angles).
    """
    iterate, grid = at.iterate, at.iterate.grid
    system = ReducedSystem(at, bounds, settings.filter_factor)
    change = Change(*system.torus(at.residual, shortfall(iterate, holds), drift), *system.bundles(at.defects[-2:]))
    of_torus = np.maximum(tails(grid, at.residual, settings), system.left_out)
    # The stable bundle's error counts relative to its image, which is shorter by the rate.
    of_bundles = tails(grid, np.stack([at.defects[-2], at.defects[-1] * iterate.rate]), settings)
    tail_bound = bounds.torus * (settings.tail_tolerance or settings.tolerance) / settings.tolerance
    return moved(iterate, change), np.stack([of_torus / tail_bound, of_bundles / bounds.bundle])


def _errors(at: Linearization, holds: Holds, bounds: Bounds) -> Array:
    """Of the torus and of the bundles, as multiples of the bounds. A missed hold counts by the move it asks for."""
    d, grid = len(at.torsion), at.iterate.grid
    gaps = shortfall(at.iterate, holds).items()
    # Conjugate quantities are sums over the grid, and cannot be met more closely than their round-off.
    moves = [max(0, abs(gap) - 2e-15) * (grid.largest(at.frame[d + i]) if i < d else 1) for i, gap in gaps]
    return np.array([max(at.torus_error, *moves) / bounds.torus, at.bundle_error / bounds.bundle])


@dataclass(frozen=True)
class Converged:
    iterate: Iterate
    at: Linearization  # of the iterate, or of one too close to tell apart
    steps: int  # less those that only refined the grid


class _History:
    """Judges the errors of successive steps."""

    def __init__(self) -> None:
        self.errors = self.previous = np.full(2, np.inf)
        self.best = np.inf

    def add(self, errors: Array) -> None:
        self.best = min(self.best, self.errors[0])
        self.previous, self.errors = self.errors, errors

    @property
    def lagging(self) -> int:
        """The torus (0) until it is within its bound, and then the bundles (1), which follow it a step behind."""
        return int(self.errors[0] <= 1)

    def stalled(self) -> bool:
        if self.lagging and self.previous[0] > 1:
            return False
        return bool(self.errors[self.lagging] > max(1, self.previous[self.lagging] / 2))

    def hopeless(self, at: Linearization) -> bool:
        if not at.bundle_error < 30 * max(1, at.iterate.rate / 10) ** 2:
            return True
        if headroom(at.iterate.grid) > 1:  # a cheap torus is worth a few steps uphill
            return bool(self.errors[0] > 100 * max(self.best, 1))
        far = at.torus_error > _FAR * at.iterate.thickness > 0 and self.errors[0] > max(1, self.previous[0] / 4)
        return bool(far or self.errors[0] > 10 * max(self.best, 1))


def _excess(iterate: Iterate, tail: Array, history: _History, stalled: bool) -> Array:
    """For each angle, how many times too large the error is that a finer grid would remove."""
    errors, lagging = history.errors, history.lagging
    excess = np.where(tail > _TELLING_TAIL * errors[:, None], tail, 0).max(0, initial=0)
    if not stalled or not len(excess):
        return excess
    # Once the torus has converged, the bundles' equation is linear, and only the grid can stall it.
    if lagging or tail[0].max() > _TELLING_TAIL * errors[0]:
        excess[tail[lagging].argmax()] += errors[lagging]
    else:
        # The tails are estimates, and poor ones on few points. Where it is cheap, give the grid the blame anyway.
        internal = np.array(iterate.grid.shape[: len(iterate.rho)])
        excess[: len(internal)] += 100 * errors[0] * ((internal < _FEW_POINTS) | (headroom(iterate.grid) > 1))
    return excess


def converge(
    iterate: Iterate,
    holds: Holds,
    bounds: Bounds,
    solver: Solver,
    drift: Array | None = None,
    *,
    trusting: bool = False,
) -> Converged:
    """Correct `iterate` until its errors on the grid are within the bounds.

    `drift` is how far a predictor has moved the torus. The first step undoes the part of it that is only a
    shift of the phases: nothing else would stop extrapolation from letting them run away.
    A `trusting` call does not flow the grid again after a step that should be the last: its caller verifies.
    """
    settings, history = solver.settings, _History()
    steps = refinements = stalls = 0
    expected = 0.0 if drift is None else 1e-7
    refined = forgiven = False
    caution = 1.0
    while True:
        solver.spend(iterate.trajectories)
        at = linearize(iterate, accuracy_for(max(bounds.torus, expected) * caution, iterate.rate))
        history.add(errors := _errors(at, holds, bounds))
        shape, stalling = iterate.grid.shape, f"Newton's method stalls at an error of {at.torus_error:.1e}"
        log.debug("grid %s: errors %.1e, %.1e", shape, at.torus_error, at.bundle_error)
        if errors.max() <= 1 and drift is None and at.accuracy <= accuracy_for(bounds.torus, iterate.rate):
            return Converged(iterate, at, steps)
        if history.hopeless(at) and not forgiven and refinements and at.torus_error < _FORGIVABLE * iterate.thickness:
            # A finer grid lets in modes with tiny divisors. Their first correction is large, and may be right.
            history, forgiven, steps = _History(), True, 0
            history.add(errors)
        if history.hopeless(at) or steps >= settings.max_newton_steps:
            raise Failure("no-convergence", stalling)

        corrected, tail = newton_step(at, holds, bounds, settings, 0.0 if drift is None else drift)
        expected = 0.01 * at.torus_error * min(1.0, 10 * at.torus_error / max(iterate.thickness, 1e-300))
        if (
            trusting
            and errors[0] < 10
            and errors[1] < 300
            and tail.max(initial=0) < 1
            and at.accuracy <= accuracy_for(bounds.torus, iterate.rate)
        ):
            return Converged(corrected, at, steps + 1)
        drift = None
        del at  # the next one is as large

        stalled = history.stalled() and not refined
        excess = _excess(iterate, tail, history, stalled)
        wanted = grown(iterate, excess, bounds, settings) if refinements < settings.max_refinements else shape
        if refined := wanted != shape:
            refinements += 1
            solver.require(2 * iterate.held_segments * prod(wanted))
            # When the tail is most of the error, a correction on the old grid does more harm than good.
            unresolved = excess.max() > errors.max() / 2
            iterate = regridded(iterate if unresolved else corrected, wanted, settings)
            steps += not unresolved
            continue
        iterate, steps, stalls = corrected, steps + 1, stalls + stalled
        caution = 1e-2 if stalls else 1.0  # the integrator's own error may be what is left
        if stalls > 1 and excess.max(initial=0) > 1:
            raise Failure("grid-limit", f"a grid of {'x'.join(map(str, shape))} does not resolve the torus")
        if stalls > 1:
            raise Failure("no-convergence", stalling)
