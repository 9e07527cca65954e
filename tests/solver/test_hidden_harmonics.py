"""A forcing may have a harmonic that looks like another on the grid. No torus that is returned may have missed it."""

import heyoka as hy
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import hpctori
from hpctori.flow.maps import FINEST
from hpctori.numerics.fourier import Grid, interpolate
from hpctori.solver.measuring import measured

FREQUENCIES = (0.77, 0.31 * 2**0.5)


def model_with(kappa):
    """The waves are 0.005 x cos a, and `size` x cos(kappa . angles + `phase`). Only kappa needs compiling."""

    def hamiltonian(state, angles, values):
        x, y, px, py = state
        hidden = values["size"] * hy.cos(hy.sum([k * a for k, a in zip(kappa, angles, strict=True)]) + values["phase"])
        forcing = values["eps"] * x * (hy.cos(angles[0]) + hidden)
        return (px**2 + py**2 - x**2 + y**2) / 2 + y**4 / 4 + 0.2 * x * y**2 + forcing

    parameters = {"eps": 0.005, "size": 0.01, "phase": 0.0}
    return hpctori.Model("hidden", hamiltonian, 2, parameters, FREQUENCIES[: len(kappa)], ["eps"])


def torus_of(model, **keys):
    return hpctori.torus_from_equilibrium(model, [0, 0, 0, 0], orbit_size=0.5, **keys)


def error_by_scipy(torus, kappa, count=200):
    (eps, size, phase), speeds, m = torus.parameters.values(), np.array(torus.model.frequencies), torus.segments
    random, duration = np.random.default_rng(7), torus.period / m
    phi, tau = random.random((count, len(kappa))), random.integers(m, size=count) / m

    def rates(time, flat):
        (x, y, px, py), angles = flat.reshape(4, -1), 2 * np.pi * phi + speeds * time
        push = eps * (np.cos(angles[:, 0]) + size * np.cos(angles @ kappa + phase))
        return np.ravel([px, py, x - 0.2 * y**2 - push, -y - y**3 - 0.4 * x * y])

    def at(tau, phi):
        return torus.at(0, tau, phi if len(kappa) > 1 else phi[:, 0]).T

    end = solve_ivp(rates, (0, duration), at(tau, phi).ravel(), "DOP853", rtol=1e-13, atol=1e-14, max_step=0.01).y
    return abs(end[:, -1].reshape(4, -1) - at(tau + 1 / m, phi + speeds * duration / (2 * np.pi))).max()


@pytest.mark.parametrize("kappa", [(16,), pytest.param((8, 8), marks=pytest.mark.slow)])
def test_a_harmonic_that_the_centres_of_the_cells_cannot_see_is_resolved(kappa):
    model, random = model_with(kappa), np.random.default_rng(len(kappa))
    # From a wave that is far over the tolerance to ones that are near it.
    for size, phase in [(0.01, 0.0), *zip(10 ** random.uniform(-6.5, -4, 4), random.uniform(0, 6, 4), strict=True)]:
        torus = torus_of(model, parameters={"size": size, "phase": phase})
        assert error_by_scipy(torus, kappa) < min(2e-9, 3 * torus.torus_error + 1e-11)


def test_a_grid_that_cannot_hold_the_forcing_is_the_cause():
    with pytest.raises(hpctori.Failure, match="grid-limit: the harmonics of the forcing need a grid of 40, and not 16"):
        torus_of(model_with((16,)), grid=[16], parameters={"size": 1e-4})


def test_scattered_points_agree_with_the_centres_on_a_sound_torus(lifted):
    """Its segments are stored by half, so the last one closes by the reflection."""
    assert lifted.iterate.half_turn is not None
    at_centres, everywhere = (measured(lifted.iterate, FINEST, passing)[1:] for passing in (0, np.inf))
    assert np.all(np.divide(everywhere, at_centres) < 2)


@pytest.mark.parametrize("shape", [(7,), (8, 1), (1, 6), (6, 9, 4)])
def test_coefficients_give_the_function_anywhere(shape):
    grid, random = Grid(shape), np.random.default_rng(3)
    values, angles = grid.resolved(random.normal(size=(2, *shape))), random.random((len(shape), 5))
    np.testing.assert_allclose(grid.at(grid.transform(values), angles), interpolate(values, angles), atol=1e-13)


def forced_by(orders):
    """Its highest wave has the frequency 0.77."""

    def hamiltonian(state, angles, values):
        x, y, px, py = state
        forcing = values["eps"] * x * hy.sum([hy.cos(k * angles[0]) for k in orders])
        return (px**2 + py**2 - x**2 + y**2) / 2 + y**4 / 4 + 0.2 * x * y**2 + forcing

    return hpctori.Model("waves", hamiltonian, 2, {"eps": 0.01}, [0.77 / max(orders)], ["eps"])


@pytest.mark.parametrize("order", [6, pytest.param(64, marks=pytest.mark.slow)])
def test_one_system_has_one_torus_however_its_angle_is_scaled(order):
    plain, scaled = (torus_of(forced_by([k])) for k in (1, order))
    assert scaled.multiplier == pytest.approx(plain.multiplier, rel=1e-8)
    phases = np.random.default_rng(0).random(5)
    assert scaled.at((), tau=0.3, phi=phases) == pytest.approx(plain.at((), tau=0.3, phi=order * phases), abs=1e-7)
    further = hpctori.continue_torus(scaled, {"eps": 0.02})
    assert further.multiplier == pytest.approx(hpctori.continue_torus(plain, {"eps": 0.02}).multiplier, rel=1e-8)


@pytest.mark.parametrize("orders", [(1, 6), pytest.param((63, 64), marks=pytest.mark.slow)])
def test_harmonics_without_a_common_divisor_lift(orders):
    torus = torus_of(forced_by(orders))
    speed, phi = torus.model.frequencies[0], 0.37

    def rates(time, state):
        x, y, px, py = state
        push = 0.01 * sum(np.cos(k * (2 * np.pi * phi + speed * time)) for k in orders)
        return [px, py, x - 0.2 * y**2 - push, -y - y**3 - 0.4 * x * y]

    time = torus.period / 4
    end = solve_ivp(rates, (0, time), torus.at((), tau=0.1, phi=phi), "DOP853", rtol=1e-12, atol=1e-13).y[:, -1]
    assert end == pytest.approx(torus.at((), tau=0.35, phi=phi + speed * time / (2 * np.pi)), abs=2e-8)
