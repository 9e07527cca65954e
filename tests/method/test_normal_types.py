"""Tori of each dimension and normal type, in models whose multipliers are known exactly."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import hpctori
from hpctori.flow.maps import FINEST
from hpctori.method.corrections import ReducedSystem, moved, newton_correction
from hpctori.method.holds import frequencies_of
from hpctori.method.linearization import linearize
from hpctori.numerics.fourier import Grid
from hpctori.numerics.rotation import Rotation
from hpctori.solver.settings import Settings
from hpctori.solver.smoothing import with_fresh_normals
from hpctori.validation.comparison import perturbed
from tests.support.orbits import around
from tests.support.solvable import SPEEDS, SPIN, TWISTS, solvable

RADIUS = 0.4
model_of = cache(solvable)
CASES = {
    "two elliptic pairs": ("centre", 0),
    "a real and an elliptic pair": ("saddle", 0),
    "a complex quadruple": ("focus", 0),
    "one elliptic pair": ("centre", (0.3, 0)),
    "Lagrangian": ("centre", (0.3, 0.2)),
}


@cache
def exact(case, external=1):
    normal, amplitude = CASES[case]
    period = 2 * np.pi / (SPEEDS[0] + TWISTS[0] * RADIUS**2 / 2)
    model = model_of(3, external, normal)
    return hpctori.torus_from_orbit(model, [RADIUS, 0, 0, 0, 0, 0], period, amplitude=amplitude, tolerance=1e-12)


def exponents(case):
    """One of each pair. By rising rotation number, the third oscillator comes before the second."""
    growth, second, third = 1 + RADIUS**2 / 2, 1j * SPEEDS[1], 1j * SPEEDS[2]
    return {
        "two elliptic pairs": [second, third],
        "a real and an elliptic pair": [growth, second],
        "a complex quadruple": [growth + 1j * SPIN, growth - 1j * SPIN],
        "one elliptic pair": [second],
        "Lagrangian": [],
    }[case]


@pytest.mark.parametrize(("case", "external"), [*((case, 1) for case in CASES), ("a complex quadruple", 2)])
def test_the_multipliers_are_exact(case, external):
    torus = exact(case, external)
    expected = [np.exp(sign * exponent * torus.period) for exponent in exponents(case) for sign in (1, -1)]
    assert len(torus.multipliers) == len(expected)
    for value in expected:
        assert min(abs(found / value - 1) for found in torus.multipliers) < 1e-8
    assert torus.stable == (CASES[case][0] == "centre")


@pytest.mark.slow
def test_each_pair_gets_its_own_amplitude_and_frequency():
    torus = exact("Lagrangian")
    np.testing.assert_allclose(torus.amplitudes, (0.3, 0.2), rtol=2e-5)
    turns = [(SPEEDS[i] + TWISTS[i] * size**2 / 2) * torus.period / (2 * np.pi) for i, size in ((2, 0.3), (1, 0.2))]
    np.testing.assert_allclose(torus.rho, abs(turns - np.rint(turns)), atol=1e-5)


def stepped(iterate):
    at = linearize(iterate, FINEST)
    change = newton_correction(at, ReducedSystem(at, 0.45, np.ones(1), 0.0), frequencies_of(iterate))
    return linearize(moved(iterate, change), FINEST)


@pytest.mark.parametrize("case", [*CASES, "9:2 NRHO", "two real pairs"])
def test_newtons_method_is_quadratic(case):
    torus = exact(case) if case in CASES else around(case, tolerance=1e-12)
    finer = torus.iterate.on(Grid([2 * size for size in torus.grid]))
    iterate, sizes = with_fresh_normals(finer, Settings()), (4e-5, 2e-5)
    large, small = (perturbed(iterate, size) for size in sizes)
    assert stepped(large).torus_error / stepped(small).torus_error == pytest.approx(4, rel=0.15)
    if torus.multipliers:  # the bundles converge over a torus that has converged
        large, small = (replace(perturbed(iterate, 10 * size), points=iterate.points) for size in sizes)
        assert stepped(large).bundle_error / stepped(small).bundle_error == pytest.approx(4, rel=0.15)


def test_the_rotation_is_diagonal_on_complex_functions():
    random, grid = np.random.default_rng(0), Grid((5, 7))
    rotation = Rotation(grid, 3, random.random(2), np.zeros(2))
    real, imaginary = random.normal(size=(2, 2, 3, *grid.shape))
    waves = rotation.two_sided
    rotated = waves.restore(waves.eigenvalues * waves.diagonalize(real + 1j * imaginary))
    np.testing.assert_allclose(rotated, rotation.applied(real) + 1j * rotation.applied(imaginary), atol=1e-13)
