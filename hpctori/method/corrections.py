"""The linearized invariance equations, solved in the frame (sections 3.2.1 and 3.2.2).

A Newton step and a tangent solve the same equations with different right-hand sides. In the frame's
order (L, N, W, Ws), the paper's components are xi = (xi1, xi3, xi2, xi4).
"""

from dataclasses import dataclass, replace
from functools import cached_property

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

    Every solution xi is cut to the wave numbers up to `filter_factor` times the grid's size. The paper filters P xi
    instead. But then the part that is cut off comes back as an error, magnified by the small divisors, and Newton's
    method diverges from the top modes down.

    `shares` says how much of each mode's error along N is to be corrected, from 0 to 1. The length of the bundles is
    corrected only in modes with divisors over `least_divisor`.
    """

    def __init__(
        self, at: Linearization, filter_factor: float, shares: Array, least_divisor: float | Array, refines: bool = True
    ) -> None:
        self._at, self._refines = at, refines
        self._rotation = rotation = at.rotation
        self._grid = at.iterate.grid
        self._d = len(at.torsion)
        self._kept = self._grid.kept(filter_factor)
        self._normal = rotation.inverse_divisors * (shares * self._kept)
        self._tangential = rotation.inverse_divisors * ((shares > 0) & self._kept)
        self._least_divisor = least_divisor

    def _large_divisors(self, left: float, right: float) -> Array:
        return self._rotation.large_divisors(left, right) * self._kept

    @cached_property
    def _hyperbolic(self) -> tuple[Array, Array]:
        rate = self._at.iterate.rate
        return self._large_divisors(rate, 1), self._large_divisors(1 / rate, 1)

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
        d, rotation, torsion = self._d, self._rotation, self._at.torsion
        eta = -apply(self._at.coframe, error)
        parts = rotation.diagonalize(eta[d:])
        parts[:d] *= self._normal
        parts[d] *= self._hyperbolic[0]
        parts[d + 1] *= self._hyperbolic[1]
        xi = np.empty_like(eta)
        xi[d:] = rotation.restore(parts)

        forcing = eta[:d] - apply(torsion, xi[d : 2 * d])
        mean, frequency_changes = self._mean_motion(self._grid.mean(forcing), changes)
        xi[d : 2 * d] += spread(mean, forcing)
        forcing -= apply(torsion, spread(mean, forcing))
        xi[:d] = rotation.restore(rotation.diagonalize(forcing) * self._tangential)
        return xi, frequency_changes

    def torus(self, error: Array, changes: Holds, drift: Array | float = 0.0) -> tuple[Array, Array]:
        """The change of K, and of (rho, T), that cancels `error` and changes the held quantities as told.

        The paper corrects the torus, flows it again, and then corrects the bundles. We correct both from one flow,
        so the bundles are a step behind the torus, and the frame makes the equations only nearly triangular. The
        flow has measured by how much (the defects). One round of iterative refinement with them keeps the
        convergence quadratic, if the system `refines`.

        The mean of xi1 only shifts the angles. We choose it so that the change plus `drift`, which is how far a
        predictor has moved the torus, is orthogonal to L on average.
        """
        xi, frequency_changes = self._torus_coordinates(error, changes)
        if self._refines:
            left_over = combine(self._at.defects, xi[self._d :, None])[0]
            more, further_changes = self._torus_coordinates(left_over, dict.fromkeys(changes, 0.0))
            xi, frequency_changes = xi + more, frequency_changes + further_changes

        if self._at.iterate.reversal is not None:  # the symmetry fixes the phases
            return self._in_space(xi), frequency_changes
        tangent = self._at.frame[: self._d]
        displacement = combine(self._at.frame, xi[:, None]) + drift
        gram, overlap = (self._grid.mean(products(tangent, other)) for other in (tangent, displacement))
        xi[: self._d] -= spread(np.linalg.solve(gram, overlap[:, 0]), xi)
        return self._in_space(xi), frequency_changes

    def bundles(self, errors: Array) -> tuple[Array, float]:
        """The change of (W, Ws), and of the rate, that cancels their `errors`. A halved torus needs only W's."""
        d, rotation, rate = self._d, self._rotation, self._at.iterate.rate
        changes, rate_change = np.zeros_like(errors), 0.0
        small = rotation.small_divisors(self._least_divisor) * self._kept
        for own, stretch in enumerate((rate, 1 / rate) if self._at.iterate.reversal is None else (rate,)):
            eta = -apply(self._at.coframe, errors[own])
            if own == 0:
                rate_change = -float(self._grid.mean(eta[2 * d]))
            central = self._large_divisors(1, stretch)
            parts = rotation.diagonalize(eta[d:])
            parts[:d] *= central
            parts[d + own] *= small / stretch
            parts[d + 1 - own] *= self._large_divisors(1 / stretch, stretch)
            xi = np.empty_like(eta)
            xi[d:] = rotation.restore(parts)
            xi[:d] = rotation.restore(rotation.diagonalize(eta[:d] - apply(self._at.torsion, xi[d : 2 * d])) * central)
            changes[own] = self._in_space(xi)
        return changes, rate_change

    def _in_space(self, xi: Array) -> Array:
        return combine(self._at.frame, xi[:, None])[0]


def newton_correction(at: Linearization, system: ReducedSystem, holds: Holds, drift: Array | float = 0.0) -> Change:
    """Algorithms 3.2.1 and 3.2.2, from one flow."""
    return Change(*system.torus(at.residual, shortfall(at.iterate, holds), drift), *system.bundles(at.defects[-2:]))


def added(iterate: Iterate, change: Change, step: float = 1.0) -> Iterate:
    """The plain sum of the iterate and `step` times the change."""
    return replace(
        iterate,
        points=iterate.points + step * change.points,
        rho=iterate.rho + step * change.frequencies[:-1],
        period=float(iterate.period + step * change.frequencies[-1]),
        bundles=iterate.bundles + step * change.bundles,
        rate=iterate.rate + step * change.rate,
    )


def tidied(iterate: Iterate) -> Iterate:
    """With only the modes that the grid resolves, its bundles at root-mean-square length 1, and any reversal exact."""
    grid, centre, reversal = iterate.grid, iterate.centre, iterate.reversal
    offsets = grid.transform(iterate.points - centre) * grid.below_nyquist
    if reversal is None:
        bundles = grid.resolved(iterate.bundles)
    else:
        offsets = (offsets + iterate.mirrored(offsets, reversal)) / 2
        centre = (centre + iterate.mirrored_centres(reversal)) / 2
        unstable = grid.transform(iterate.bundles[0]) * grid.below_nyquist
        bundles = grid.values(np.stack([unstable, reversal.stable_sign * iterate.mirrored(unstable, reversal)]))
    bundles /= spread(np.sqrt(grid.mean(np.square(bundles).sum(1))), bundles)
    return replace(iterate, points=centre + grid.values(offsets), bundles=bundles)


def moved(iterate: Iterate, change: Change, step: float = 1.0) -> Iterate:
    return tidied(added(iterate, change, step))
