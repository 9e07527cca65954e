"""Small linear algebra at every point of a grid.

Components come first and the grid last, so that numpy's inner loops are long: a vector field has
shape (2n, *points), and a set of c vector fields has shape (c, 2n, *points).
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
TWO_PI = 2 * np.pi


def products(left: Array, right: Array) -> Array:
    """Dot products of two sets of vectors: (a, 2n, ...) and (b, 2n, ...) give (a, b, ...)."""
    return np.einsum("ai...,bi...->ab...", left, right)


def combine(vectors: Array, weights: Array) -> Array:
    """Linear combinations: vectors (a, 2n, ...) and weights (a, b, ...) give (b, 2n, ...)."""
    return np.einsum("ai...,ab...->bi...", vectors, weights)


def apply(matrix: Array, vector: Array) -> Array:
    """A matrix (a, b, ...) times a vector (b, ...)."""
    return np.einsum("ab...,b...->a...", matrix, vector)


def inverse(matrix: Array) -> Array:
    """Invert (d, d, ...) by Gauss-Jordan without pivoting: ours are definite or nearly triangular."""
    result = matrix.copy()
    for row in range(len(result)):
        pivot = 1 / result[row, row]
        result[row, row] = 1
        result[row] *= pivot
        for other in range(len(result)):
            if other != row:
                factor = result[other, row].copy()
                result[other, row] = 0
                result[other] -= factor * result[row]
    return result


def spread(values: Array, like: Array) -> Array:
    """Give `values` trailing axes of length one, so that it broadcasts against `like`."""
    return values.reshape(values.shape + (1,) * (like.ndim - values.ndim))
