"""The linearized invariance equations, solved in the frame (sections 3.2.1 and 3.2.2).

A Newton step and a tangent solve the same equations with different right-hand sides. In the frame's
order (L, N, W, Ws), the paper's components are xi = (xi1, xi3, xi2, xi4).
"""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from hpctori.arrays import Array, apply, combine, products, spread
from hpctori.errors import Failure
from hpctori.method.holds import Holds
from hpctori.method.iterate import Iterate
from hpctori.method.linearization import Linearization
from hpctori.method.resolution import Bounds, least_divisors

# The largest value of a resonant wave packet over the size of its coefficient.
_PEAK = 5.6


@dataclass(frozen=True, eq=False)
class Change:
    """A correction to an iterate, or a tangent."""

    points: Array
    frequencies: Array  # of (rho, T)
    bundles: Array
    rate: float


class ReducedSystem:
    """Solves with the reduced dynamics of one linearization, for the modes that the grid can be trusted with.

    After `torus`, `left_out` holds for each angle about the largest error that the other modes leave.
    """

    def __init__(self, at: Linearization, bounds: Bounds, filter_factor: float) -> None:
        self._at = at
        self._rotation = at.rotation
        self._grid = at.iterate.grid
        self._d = len(at.torsion)
        self._kept = self._grid.kept(filter_factor)
        self._least = least_divisors(at.iterate, bounds, filter_factor)
        self._small = self._rotation.small_divisors(reduce(np.maximum, self._least, np.array(0.0)))
        self.left_out = np.zeros(len(self._least))

    def _error_left_out(self, eta3: Array) -> Array:
        """From the components of eta3 along the eigenfunctions of the rotation."""
        d, sizes = self._d, self._rotation.divisor_sizes
        lengths = self._grid.mean(np.square(self._at.frame[d : 2 * d]).sum(1))
        power = (spread(lengths, eta3) * np.square(abs(eta3))).sum(0)
        powers = [power[(sizes > 0) & (sizes <= least)].sum() for least in self._least]
        return _PEAK * np.sqrt(self._grid.group.sum(powers))

    def _mean_motion(self, wanted: Array, changes: Holds) -> tuple[Array, Array]:
        """Solve mean(S) mean(xi3) + (-drho, dT) / m = wanted, where `changes` fixes half the unknowns.

        The components of mean(xi3) are the changes of the actions and of the energy.
        """
        d = self._d
        by_frequency = np.diag([*[-1.0] * (d - 1), 1.0]) / self._at.iterate.segments
        matrix = np.hstack([self._grid.mean(self._at.torsion), by_frequency])
        unknowns = np.array([changes.get(position, 0.0) for position in range(2 * d)])
        free = [position for position in range(2 * d) if position not in changes]
        try:
            unknowns[free] = np.linalg.solve(matrix[:, free], wanted - matrix @ unknowns)
        except np.linalg.LinAlgError:
            raise Failure("no-twist", "the mean torsion is singular") from None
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
        mean, frequencies = self._mean_motion(self._grid.mean(forcing), changes)
        xi[d : 2 * d] += spread(mean, forcing)
        forcing -= apply(torsion, spread(mean, forcing))
        xi[:d] = rotation.restore(rotation.diagonalize(forcing) * self._small)
        return xi, frequencies

    def torus(self, error: Array, changes: Holds, drift: Array | float = 0.0) -> tuple[Array, Array]:
        """The change of K, and of (rho, T), that cancels `error` and changes the held quantities as told.

        The bundles lag one step behind the torus, and with them the reduction. One round of iterative
        refinement, with the defects that the flow has already measured, keeps the convergence quadratic
        at one flow a step where the paper takes two.

        The mean of xi1 is free. We choose it so that the change, plus `drift`, is orthogonal to the torus.
        """
        xi, frequencies = self._torus_coordinates(error, changes)
        left_over = combine(self._at.defects, xi[self._d :, None])[0]
        more, more_frequencies = self._torus_coordinates(left_over, dict.fromkeys(changes, 0.0))
        xi, frequencies = xi + more, frequencies + more_frequencies

        tangent = self._at.frame[: self._d]
        displacement = combine(self._at.frame, xi[:, None]) + drift
        gram, overlap = (self._grid.mean(products(tangent, other)) for other in (tangent, displacement))
        xi[: self._d] -= spread(np.linalg.solve(gram, overlap[:, 0]), xi)
        return self._in_space(xi), frequencies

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
        change = combine(self._at.frame, xi[:, None])[0]
        return self._grid.values(self._grid.transform(change) * self._kept)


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
