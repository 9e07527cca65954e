import numpy as np
import pytest
from scipy.fft import next_fast_len

from hpctori.numerics.arrays import inverse
from hpctori.numerics.fourier import Grid, fast_size, interpolate
from hpctori.numerics.rotation import Rotation

SHAPES = [(12,), (12, 1), (9, 8), (8, 7, 10), (1, 8)]


def wave(shape, angles):
    """A trigonometric polynomial that depends on each angle that has points."""
    phase = 2 * np.pi * sum((1 + i % 2) * angle for i, angle in enumerate(angles) if shape[i] > 1)
    return 3 + np.cos(phase + 0.4), -2 * np.pi * np.sin(phase + 0.4)


@pytest.mark.parametrize("shape", SHAPES)
def test_shift_derivative_and_interpolation_are_exact_on_a_polynomial(shape):
    grid, shift = Grid(shape), np.random.default_rng(0).random(len(shape))
    values, slope = wave(shape, grid.angles)
    np.testing.assert_allclose(grid.shifted(values, shift), wave(shape, (grid.angles.T + shift).T)[0], atol=1e-13)
    rate = sum((1 + i % 2) * s for i, s in enumerate(shift) if shape[i] > 1)
    np.testing.assert_allclose(grid.derivative(grid.transform(values), shift), rate * slope, atol=1e-12)
    assert interpolate(values[None], shift[:, None])[0, 0] == pytest.approx(wave(shape, shift)[0], abs=1e-13)


@pytest.mark.parametrize("shape", SHAPES)
def test_resampling_keeps_the_function(shape):
    coarse, fine = Grid(shape), Grid([2 * n + 1 if n > 1 else 1 for n in shape])
    up = coarse.resampled(wave(shape, coarse.angles)[0], fine)
    np.testing.assert_allclose(up, wave(shape, fine.angles)[0], atol=1e-13)
    np.testing.assert_allclose(fine.resampled(up, coarse), wave(shape, coarse.angles)[0], atol=1e-13)


def test_spectra_obey_parseval_and_the_filter_empties_the_top():
    grid = Grid((15, 11))
    values = np.random.default_rng(1).normal(size=(2, 3, 15, 11))
    for spectrum in grid.spectra(grid.transform(values)):
        assert (spectrum**2).sum() == pytest.approx((values**2).sum(0).mean())
    first, second = grid.spectra(grid.transform(grid.filtered(values, 0.3)))
    assert first[4] > 0.1 > 1e-14 > max(first[5:].max(), second[4:].max())


@pytest.mark.parametrize(("segments", "closing"), [(1, 0.0), (3, 0.0), (2, 0.5), (5, 0.5)])
def test_cohomological_equations_against_a_pointwise_shift(segments, closing):
    random, grid = np.random.default_rng(segments), Grid((9, 7))
    step, wanted = random.random(2), random.normal(size=(segments, 9, 7))
    rotation = Rotation(grid, segments, step, np.array([closing, 0]))

    def ahead(values):
        angles = grid.angles.reshape(2, -1) + step[:, None]
        last = interpolate(values[:1], angles + np.array([[closing], [0]]))
        return np.concatenate([interpolate(values, angles)[1:], last]).reshape(values.shape)

    np.testing.assert_allclose(rotation.advance(grid.transform(wanted)), ahead(wanted), atol=1e-12)
    large = rotation.restore(rotation.diagonalize(wanted) * rotation.large_divisors(3.0, 0.5))
    np.testing.assert_allclose(3 * large - 0.5 * ahead(large), wanted, atol=1e-12)
    small = rotation.restore(rotation.diagonalize(wanted) * rotation.small_divisors())
    np.testing.assert_allclose(small - ahead(small), wanted - wanted.mean(), atol=1e-9)


def test_pointwise_inverse():
    matrices = np.eye(3) + 0.2 * np.random.default_rng(2).normal(size=(20, 3, 3))
    np.testing.assert_allclose(inverse(matrices.T), np.linalg.inv(matrices).T, atol=1e-12)


def test_fast_sizes_are_scipys():
    assert all(fast_size(n) == 2 * next_fast_len(-(-n // 2), real=True) for n in range(1, 3000))
