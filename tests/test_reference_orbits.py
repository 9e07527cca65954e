"""Periodic orbits of every type, lifted themselves, against values from other programs."""

import runpy

import numpy as np
import pytest

import hpctori
from hpctori.models.quasi_bicircular_series import SERIES, SUN_FREQUENCY
from hpctori.validation.invariance import invariance_errors
from tests.support.orbits import LIFTED, MU, ORBITS, around, config, write_catalogue
from tests.support.studies import PROJECT


def assert_invariant(torus):
    assert max(np.divide(invariance_errors(torus, 6), (1e-9, 1e-5))) < 1


@pytest.mark.parametrize("name", LIFTED)
def test_a_lifted_orbit_has_the_known_multipliers(name):
    torus = around(name)
    assert (torus.rho, torus.K.ndim, len(torus.multipliers)) == ((), 3, 4)
    assert torus.period == pytest.approx(ORBITS[name][-1], abs=1e-8)
    for modulus, turns in LIFTED[name]:
        value = modulus * np.exp(2j * np.pi * turns)
        for expected in (value, 1 / value, value.conjugate(), 1 / value.conjugate()):
            assert min(abs(found / expected - 1) for found in torus.multipliers) < 1e-6
    assert torus.stable == all(modulus == 1 for modulus, _ in LIFTED[name])
    assert_invariant(torus)


@pytest.mark.parametrize(
    ("name", "period", "modulus"),
    [
        ("L2 halo", 2.8497, 1.037),  # where twice the normal frequency is twice the forcing's
        ("stable NRHO", 1.1923, 1.0116),  # and where it is once that
    ],
)
def test_an_elliptic_pair_turns_unstable_in_the_gap_of_a_resonance(name, period, modulus, tmp_path):
    torus = hpctori.run(config(name, period=period), tmp_path).torus()
    weakest = min(abs(value) for value in torus.multipliers if abs(value) > 1.001)
    assert weakest == pytest.approx(modulus, abs=1e-3)
    assert not torus.stable
    assert_invariant(torus)


def test_a_lift_steps_over_the_pole_of_a_normal_resonance(tmp_path):
    torus = hpctori.run(config("L2 halo", period=3.3748), tmp_path).torus()
    before = hpctori.load(tmp_path).torus(circular=True)
    turns = [abs(np.angle(some.multipliers[2])) / (2 * np.pi) for some in (torus, before)]
    assert turns[0] < (2 * torus.period / (2 * np.pi)) % 1 < turns[1]
    assert_invariant(torus)


@pytest.mark.parametrize(
    ("period", "outcome", "words"),
    [(3.4151, "fold", "turn back"), (2.2786, "fold resonance", "meets the harmonic (1)")],
)
def test_an_orbit_that_does_not_lift_says_why(period, outcome, words, tmp_path):
    """The first halo flattens into its planar orbit on the way, and must not be taken for that one."""
    (row,) = hpctori.run(config("L2 halo", period=period), tmp_path).table()
    assert row["outcome"] in outcome.split()
    assert words in row["detail"]


@pytest.mark.parametrize(
    ("period", "multiplier"), [(2.699596935955583, 1269.060394604636), (3.1401130300081173, 58362.76296971765)]
)
def test_halo_orbits_of_the_quasi_bicircular_model(period, multiplier, tmp_path):
    """Rosales, Jorba and Jorba-Cusco (2023) give the multiplier over one period of the Sun."""
    request = config("L2 halo", period=period) | {"system": {"model": "quasi-bicircular"}}
    torus = hpctori.run(request, tmp_path).torus()
    assert torus.multiplier ** (2 * np.pi / (SUN_FREQUENCY * period)) == pytest.approx(multiplier, rel=1e-7)


def test_the_script_derives_the_shipped_series():
    derived = runpy.run_path(str(PROJECT / "scripts/quasi_bicircular.py"))["series"]()
    for name, shipped in SERIES.items():
        np.testing.assert_allclose(derived[name], shipped, rtol=0, atol=1e-12 * max(1, *map(abs, shipped)))
    np.testing.assert_allclose(SERIES["A1"][:3], [1.00184161, 5.76751773e-4, 1.43877703e-2], rtol=1e-8)


def test_a_lissajous_torus_under_the_rho_of_its_libration_point():
    """The multiplier is from a normal form."""
    circular = hpctori.compute_torus(mu=MU, rho=0.027181499863540015, period=2.772800065091039)
    assert circular.multiplier == pytest.approx(3224.6743, rel=1e-4)
    assert_invariant(circular)
    assert_invariant(hpctori.compute_torus("sun-earth", point="L2", rho=0.031, period=3.2))


@pytest.mark.parametrize(("rho", "period"), [(0.0403, 3.5138), (0.042, 3.53)])
def test_a_row_whose_period_falls_before_it_rises(rho, period):
    """The energy rises all along it, so that is another way to the same torus."""
    keys = {"system": "earth-moon", "point": "L2", "rho": rho, "eccentricity": 0}
    torus = hpctori.compute_torus(**keys, period=period)
    assert_invariant(torus)
    assert hpctori.compute_torus(**keys, energy=torus.energy).period == pytest.approx(period, abs=1e-6)


def test_the_command_lifts_an_orbit_and_exports_its_bundles(cli, tmp_path):
    catalogue = write_catalogue(tmp_path / "orbits.csv")
    said = cli("torus", "--orbit", catalogue, "--row", 1, "--amplitude", 0, "--eccentricity", 0.0549, "-o", "a.h5").out
    assert "-2.14118" in said
    assert "1 at 0.12996" in said
    assert "unstable" in said
    cli("export", "a.h5", "-o", "a.npz")
    with np.load(tmp_path / "a.npz") as file:
        assert not {"W", "W_stable", "multiplier"} & set(file)
        assert (file["rho"].shape, file["bundles"].shape) == ((0,), (4, *file["K"].shape))
        np.testing.assert_allclose(file["rates"] ** len(file["K"]), around("9:2 NRHO").multipliers, rtol=1e-6)
    assert cli("validate", "a.npz", "--json").json()["dense"] == "done"
