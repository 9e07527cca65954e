"""The rigid motion on a torus cut into shooting segments, and its cohomological equations."""

from functools import cached_property

import numpy as np

from hpctori.numerics.arrays import TWO_PI, Array
from hpctori.numerics.fourier import Grid

# A divisor under this is round-off.
_RESONANT = 1e-12


class Rotation:
    """The operator R f[i](x) = f[i + 1](x + step), closed by f[segments](x) = f[0](x + closing).

    The segment index is one more angle, so a transform along it makes R diagonal, and one division
    solves each multiple-shooting cohomological equation.
    """

    def __init__(self, grid: Grid, segments: int, step: Array, closing: Array) -> None:
        self.grid = grid
        self.segments = segments
        self._step = step
        self._closing = closing
        self._next = (np.arange(segments) + 1) % segments
        self._axis = -1 - len(grid.shape)

    @cached_property
    def _phases(self) -> Array:
        ordinary = self.grid.phases(self._step)
        return np.stack([ordinary] * (self.segments - 1) + [ordinary * self.grid.phases(self._closing)])

    @cached_property
    def _twiddles(self) -> Array:
        return np.stack([self.grid.phases(self._closing * i / self.segments) for i in range(self.segments)])

    @cached_property
    def _segment_transform(self) -> Array:
        index = np.arange(self.segments)
        return np.exp(-1j * TWO_PI * np.outer(index, index) / self.segments) / self.segments

    @cached_property
    def eigenvalues(self) -> Array:
        """Of R, in the layout of `diagonalize`."""
        roots = np.exp(1j * TWO_PI * np.arange(self.segments) / self.segments)
        return np.multiply.outer(roots, self.grid.phases(self._step + self._closing / self.segments))

    def following(self, coefficients: Array) -> Array:
        """The Fourier coefficients of R f, from those of f."""
        following = coefficients.take(self._next, self._axis)
        following *= self._phases
        return following

    def advance(self, coefficients: Array) -> Array:
        """Values of R f, from the Fourier coefficients of f."""
        return self.grid.values(self.following(coefficients))

    def applied(self, fields: Array) -> Array:
        """Values of R f, for a stack of fields f that are given by their values."""
        ahead = np.empty_like(fields)
        for some in self.grid.batches(len(fields)):
            ahead[some] = self.advance(self.grid.transform(fields[some]))
        return ahead

    def _across_segments(self, matrix: Array, array: Array) -> Array:
        leading = array.shape[: array.ndim + self._axis + 1]
        return (matrix @ array.reshape(*leading, self.eigenvalues[0].size)).reshape(array.shape)

    def diagonalize(self, values: Array) -> Array:
        """The components of f along the eigenfunctions of R."""
        coefficients = self.grid.transform(values)
        if self.segments == 1:
            return coefficients
        coefficients *= self._twiddles.conj()
        return self._across_segments(self._segment_transform, coefficients)

    def restore(self, components: Array) -> Array:
        """The inverse of `diagonalize`."""
        if self.segments == 1:
            return self.grid.values(components)
        coefficients = self._across_segments(self._segment_transform.conj() * self.segments, components)
        coefficients *= self._twiddles
        return self.grid.values(coefficients)

    @cached_property
    def divisor_sizes(self) -> Array:
        return np.abs(1 - self.eigenvalues)

    @cached_property
    def inverse_divisors(self) -> Array:
        """Zero for the mean, and for any mode that is resonant to within round-off."""
        solved = self.divisor_sizes > _RESONANT
        return np.divide(1, 1 - self.eigenvalues, out=np.zeros_like(self.eigenvalues), where=solved)

    def is_solved(self, least: float | Array) -> Array:
        """The modes whose divisors are over `least`, and over round-off."""
        return self.divisor_sizes > np.maximum(least, _RESONANT)

    def small_divisors(self, least: float | Array = 0.0) -> Array:
        """Factors that solve f - R f = g - mean(g) for f with zero mean, less the modes with divisors under `least`."""
        return self.inverse_divisors * (self.divisor_sizes > least)

    def large_divisors(self, left: float, right: float) -> Array:
        """Factors that solve left f - right R f = g, where |left| differs from |right|."""
        return 1 / (left - right * self.eigenvalues)

    @property
    def two_sided(self) -> "TwoSided":
        return TwoSided(self)


class TwoSided:
    """The same rotation for complex functions. An axis before the segments tells the mode k from the mode -k."""

    def __init__(self, rotation: Rotation) -> None:
        self._rotation, self._axis = rotation, -2 - len(rotation.grid.shape)
        self.eigenvalues = np.stack([rotation.eigenvalues, rotation.eigenvalues.conj()])

    def diagonalize(self, values: Array) -> Array:
        real, imaginary = (self._rotation.diagonalize(part) for part in (values.real, values.imag))
        return np.stack([real + 1j * imaginary, real.conj() + 1j * imaginary.conj()], self._axis)

    def restore(self, components: Array) -> Array:
        plus, minus = np.moveaxis(components, self._axis, 0)
        real, imaginary = (plus + minus.conj()) / 2, (plus - minus.conj()) / 2j
        return self._rotation.restore(real) + 1j * self._rotation.restore(imaginary)
