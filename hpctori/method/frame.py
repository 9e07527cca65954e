"""The adapted symplectic frame P = (L, N, W, Ws) of section 3.1.

L = (D_theta K, X_H - D_phi K alpha) spans the torus, W and Ws are the bundles, and N is conjugate to L:
N^T Omega L = I. We depart from the paper twice.

* The paper's N = J L (L^T G L)^-1 has poles near the real axis, so the frame would need several times the
  torus's grid. We predict a smooth N from the earlier tori (see `normals`), and here only make it symplectic
  with the rest of the frame.
* The paper rebuilds the stable bundle at each step, from L. We correct Ws as we do W, so that it meets the
  tolerance even where the derivatives of K do not, and the torsion needs no blocks S2 to S4.
"""

from collections.abc import Callable

import numpy as np

from hpctori.arrays import Array, combine, inverse, products, spread
from hpctori.method.iterate import Iterate

Omega = Callable[[Array], Array]


def tangents(iterate: Iterate, points: Array, coefficients: Array, time: float = 0.0) -> Array:
    """L, shape (n - 1, 2n, segments, *slab), from the values and the coefficients of K after it has flowed a `time`."""
    grid = iterate.grid
    phases = iterate.phases + spread(time * iterate.external_speed[len(iterate.rho) :], iterate.phases)
    along_flow = iterate.fields.vector_field(points, phases)
    if any(size > 1 for size in grid.shape[len(iterate.rho) :]):
        along_flow -= grid.derivative(coefficients, iterate.external_speed)
    directions = np.eye(len(grid.shape))[: len(iterate.rho)]
    return np.stack([*(grid.derivative(coefficients, e) for e in directions), along_flow])


def _hyperbolic_rows(bundles: Array, omega: Omega) -> Array:
    """The covectors that measure a vector's parts along W and along Ws."""
    turned = omega(bundles)
    area = np.einsum("i...,i...->...", bundles[1], turned[0])
    return np.stack([-turned[1], turned[0]]) / area


def complete(tangent: Array, bundles: Array, guess: Array | None, omega: Omega) -> Array:
    """The frame, shape (2n, 2n, ...) with columns first, in the order L, N, W, Ws.

    Without a `guess` for N it starts from the paper's Omega L.
    """
    normal = omega(tangent) if guess is None else guess
    normal = normal - combine(bundles, products(_hyperbolic_rows(bundles, omega), normal))
    normal = combine(normal, inverse(products(omega(tangent), normal)))
    normal -= combine(tangent, products(normal, omega(normal)) / 2)
    return np.concatenate([tangent, normal, bundles])


def coframe(frame: Array, omega: Omega) -> Array:
    """The rows of P^-1, which symplecticity gives without a solve."""
    d = len(frame) // 2 - 1
    turned = omega(frame[: 2 * d])
    return np.concatenate([-turned[d:], turned[:d], _hyperbolic_rows(frame[2 * d :], omega)])
