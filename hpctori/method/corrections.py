"""The linearized invariance equations, solved in the frame (sections 3.2.1 and 3.2.2).

A Newton step and a tangent solve the same equations with different right-hand sides. In the frame's
order (L, N, W, Ws), the paper's components are xi = (xi1, xi3, xi2, xi4).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from hpctori.arrays import Array, apply, combine, products, spread
from hpctori.errors import Failure
from hpctori.method.holds import Holds, conjugates, frequencies, shortfall
from hpctori.method.iterate import Iterate
from hpctori.method.linearization import Linearization
from hpctori.outcomes import Outcome


@dataclass(frozen=True, eq=False)
class Change:
    """A correction to an iterate, or a tangent."""

    points: Array
    frequencies: Array  # of (rho, T)
    bundles: Array
    rate: float


class ReducedSystem:
    """Solves the equations of one linearization, mode by mode.

    Modes over `filter_factor` times the grid's size are filtered out of every solution. `least_divisors` has an array
    for each angle, shaped like the grid's modes: a mode whose small divisor is under any of them is not solved for.
    After a call of `torus`, `left_out` has for each angle the root mean square of the error in those modes.
    """

    def __init__(self, at: Linearization, filter_factor: float, least_divisors: Sequence[Array]) -> None:
        self._at = at
        self._rotation = at.rotation
        self._grid = at.iterate.grid
        self._d = len(at.torsion)
        self._kept = self._grid.kept(filter_factor)
        self._least = least_divisors
        self._small = self._rotation.small_divisors(reduce(np.maximum, self._least, np.array(0.0)))
        self.left_out = np.zeros(len(self._least))

    def _error_left_out(self, eta3: Array) -> Array:
        """The error in the modes that are not solved, from eta3 in the layout of `Rotation.diagonalize`."""
        d, sizes = self._d, self._rotation.divisor_sizes
        lengths = self._grid.mean(np.square(self._at.frame[d : 2 * d]).sum(1))
        power = (spread(lengths, eta3) * np.square(abs(eta3))).sum(0)
        powers = [power[(sizes > 0) & (sizes <= least)].sum() for least in self._least]
        return np.sqrt(self._grid.group.sum(powers))

    def _mean_motion(self, wanted: Array, changes: Holds) -> tuple[Array, Array]:
        """Solve mean(S) mean(xi3) + (-drho, dT) / m = wanted, where `changes` fixes half the unknowns.

        The components of mean(xi3) are the changes of the actions and of the energy.
        """
        d = self._d
        by_frequency = np.diag([*[-1.0] * (d - 1), 1.0]) / self._at.iterate.segments
        matrix = np.hstack([self._grid.mean(self._at.torsion), by_frequency])
        quantities = [*conjugates(self._at.iterate), *frequencies(self._at.iterate)]
        unknowns = np.array([changes.get(quantity, 0.0) for quantity in quantities])
        free = [column for column, quantity in enumerate(quantities) if quantity not in changes]
        try:
            unknowns[free] = np.linalg.solve(matrix[:, free], wanted - matrix @ unknowns)
        except np.linalg.LinAlgError:
            raise Failure(Outcome.NO_TWIST, "the mean torsion is singular") from None
        return unknowns[:d], unknowns[d:]

    def _torus_coordinates(self, error: Array, changes: Holds) -> tuple[Array, Array]:
        d, rotation, torsion, rate = self._d, self._rotation, self._at.torsion, self._at.iterate.rate
        eta = -apply(self._at.coframe, error)
        parts = rotation.diagonalize(eta[d:])
        self.left_out = np.maximum(self.left_out, self._error_left_out(parts[:d]))
        parts[:d] *= self._small
        parts[d] *= rotation.large_divisors(rate, 1)
        parts[d + 1] *= rotation.large_divisors(1 / rate, 1)
        xi = np.empty_like(eta)
        xi[d:] = rotation.restore(parts)

        forcing = eta[:d] - apply(torsion, xi[d : 2 * d])
        mean, frequency_changes = self._mean_motion(self._grid.mean(forcing), changes)
        xi[d : 2 * d] += spread(mean, forcing)
        forcing -= apply(torsion, spread(mean, forcing))
        xi[:d] = rotation.restore(rotation.diagonalize(forcing) * self._small)
        return xi, frequency_changes

    def torus(self, error: Array, changes: Holds, drift: Array | float = 0.0) -> tuple[Array, Array]:
        """The change of K, and of (rho, T), that cancels `error` and changes the held quantities as told.

        The paper corrects the torus, flows it again, and then corrects the bundles. We correct both from one flow,
        so the bundles are a step behind the torus, and the frame makes the equations only nearly triangular. The
        flow has measured by how much (the defects). One round of iterative refinement with them keeps the
        convergence quadratic.

        The mean of xi1 only shifts the angles. We choose it so that the change plus `drift`, which is how far a
        predictor has moved the torus, is orthogonal to L on average.
        """
        xi, frequency_changes = self._torus_coordinates(error, changes)
        left_over = combine(self._at.defects, xi[self._d :, None])[0]
        more, further_changes = self._torus_coordinates(left_over, dict.fromkeys(changes, 0.0))
        xi, frequency_changes = xi + more, frequency_changes + further_changes

        tangent = self._at.frame[: self._d]
        displacement = combine(self._at.frame, xi[:, None]) + drift
        gram, overlap = (self._grid.mean(products(tangent, other)) for other in (tangent, displacement))
        xi[: self._d] -= spread(np.linalg.solve(gram, overlap[:, 0]), xi)
        return self._in_space(xi), frequency_changes

    def bundles(self, errors: Array) -> tuple[Array, float]:
        """The change of (W, Ws), and of the rate, that cancels their `errors`."""
        d, rotation, rate = self._d, self._rotation, self._at.iterate.rate
        changes, rate_change = np.empty_like(errors), 0.0
        for own, stretch in enumerate((rate, 1 / rate)):
            eta = -apply(self._at.coframe, errors[own])
            if own == 0:
                rate_change = -float(self._grid.mean(eta[2 * d]))
            central = rotation.large_divisors(1, stretch)
            parts = rotation.diagonalize(eta[d:])
            parts[:d] *= central
            parts[d + own] *= self._small / stretch
            parts[d + 1 - own] *= rotation.large_divisors(1 / stretch, stretch)
            xi = np.empty_like(eta)
            xi[d:] = rotation.restore(parts)
            xi[:d] = rotation.restore(rotation.diagonalize(eta[:d] - apply(self._at.torsion, xi[d : 2 * d])) * central)
            changes[own] = self._in_space(xi)
        return changes, rate_change

    def _in_space(self, xi: Array) -> Array:
        """P xi, filtered."""
        change = combine(self._at.frame, xi[:, None])[0]
        return self._grid.values(self._grid.transform(change) * self._kept)


def newton_correction(at: Linearization, system: ReducedSystem, holds: Holds, drift: Array | float = 0.0) -> Change:
    """Algorithms 3.2.1 and 3.2.2, from one flow."""
    return Change(*system.torus(at.residual, shortfall(at.iterate, holds), drift), *system.bundles(at.defects[-2:]))


def moved(iterate: Iterate, change: Change, step: float = 1.0) -> Iterate:
    """The iterate plus `step` times the change, with its bundles at root-mean-square length 1."""
    bundles = iterate.bundles + step * change.bundles
    bundles /= spread(np.sqrt(iterate.grid.mean(np.square(bundles).sum(1))), bundles)
    return replace(
        iterate,
        points=iterate.points + step * change.points,
        rho=iterate.rho + step * change.frequencies[:-1],
        period=float(iterate.period + step * change.frequencies[-1]),
        bundles=bundles,
        rate=iterate.rate + step * change.rate,
    )
