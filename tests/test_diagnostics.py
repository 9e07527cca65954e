"""The diagnostics, on a torus that is known in closed form.

An oscillator of action I turns at the speed W + B I, beside a saddle whose directions are sheared by C. All of it is
seen from an origin that moves along x by size * wave(phi), whose harmonics are RATIO^k cos(k phi).
"""

import pickle
from dataclasses import replace

import heyoka as hy
import numpy as np
import pytest

import hpctori
from hpctori.analysis.sweeps import breakdown_estimate
from hpctori.numerics.fourier import decay_rate
from hpctori.torus import Provenance
from tests.support.solvable import SPEEDS, TWISTS, solvable
from tests.support.studies import PROJECT

W, B, C, RATIO, SIZE, SPEED = 1.7, 0.8, 0.75, 0.3, 0.05, 0.7548776662466927


def hamiltonian(state, angles, parameters):
    (x, y, px, py), cosine, size = state, hy.cos(angles[0]), parameters["size"]
    below = 1 - 2 * RATIO * cosine + RATIO**2
    wave, slope = (RATIO * cosine - RATIO**2) / below, -RATIO * (1 - RATIO**2) * hy.sin(angles[0]) / below**2
    action = ((x - size * wave) ** 2 + px**2) / 2
    return W * action + B * action**2 / 2 + (y - C * py) * py + size * SPEED * slope * px


@pytest.fixture(scope="module")
def known():
    model = hpctori.Model("known", hamiltonian, 2, {"size": SIZE}, [SPEED], ["size"])
    return hpctori.torus_from_equilibrium(model, [0, 0, 0, 0], orbit_size=0.5, tolerance=1e-11)


def without_its_figures(torus):
    return replace(torus, provenance=Provenance())


@pytest.mark.parametrize("prepared", [lambda torus: torus, without_its_figures], ids=["by-the-solver", "afresh"])
def test_a_torus_in_closed_form(known, prepared):
    figures, k = hpctori.diagnose(prepared(known)), np.arange(1, 100)
    norms = [SIZE * np.sqrt(np.sum((2 * np.pi * k) ** (2 * order) * RATIO ** (2 * k)) / 2) for order in (1, 2, 3)]
    assert figures["sobolev"] == pytest.approx(norms, rel=1e-6)
    assert figures["strip"] == pytest.approx([-np.log(RATIO) / (2 * np.pi)], rel=1e-2)
    # The unstable direction is (1, 0) in (y, py), and the stable one is (C, 1).
    assert figures["bundle_angle"] == pytest.approx(np.arctan(1 / C), rel=1e-6)
    # The torsion is dT/dH, where T = 2 pi / speed, and dH = speed dI.
    assert figures["torsion"] == pytest.approx(2 * np.pi * B / (2 * np.pi / known.period) ** 3, rel=1e-5)


@pytest.mark.slow
def test_the_torsion_of_two_oscillators_and_the_angle_of_an_elliptic_pair():
    torus = hpctori.torus_from_equilibrium(solvable(3, 1), [0] * 6, orbit_size=0.5, amplitude=0.3)
    period, action = torus.period, 0.3**2 / 2
    first, second = 2 * np.pi / period, SPEEDS[1] + TWISTS[1] * action
    # The slopes of the second oscillator's turns and of the time, by its loop integral 2 pi I and by the energy.
    along = np.array([TWISTS[1] / (2 * np.pi) ** 2, 0.0])
    back = np.array([second / (2 * np.pi), -1.0]) / first
    torsion = period * (np.diag(along) + TWISTS[0] * np.outer(back, back))
    assert hpctori.diagnose(torus)["torsion"] == pytest.approx(np.linalg.svd(torsion)[1][-1], rel=1e-2)
    orbit = hpctori.torus_from_equilibrium(solvable(2, 1, "centre"), [0] * 4, orbit_size=0.5, amplitude=0)
    assert hpctori.diagnose(orbit)["bundle_angle"] == pytest.approx(np.pi / 2, abs=1e-3)
    whole = hpctori.torus_from_equilibrium(solvable(2, 0, "centre"), [0] * 4, orbit_size=0.5, amplitude=0.3)
    assert hpctori.diagnose(whole)["bundle_angle"] is None


def test_the_torsion_depends_on_neither_the_segments_nor_the_symmetries(lifted):
    plain = hpctori.compute_torus(rho=lifted.rho, period=lifted.period, segments=5, symmetry=False)
    torsions = [hpctori.diagnose(torus)["torsion"] for torus in (lifted, plain, without_its_figures(lifted))]
    assert torsions == pytest.approx([torsions[0]] * 3, rel=1e-4)


def test_a_circular_torus_has_no_strip_in_the_anomaly(circular):
    assert hpctori.diagnose(circular)["strip"][1] is None


def test_they_are_the_same_in_python_in_files_and_in_the_json(cli, family, tmp_path):
    figures = hpctori.diagnose(torus := family.torus(3))
    torus.save(tmp_path / "saved.h5")
    assert cli("status", family.path, "--json").json()["tori"][3]["diagnostics"] == figures
    assert cli("status", "saved.h5", "--json").json()["tori"][0]["diagnostics"] == figures
    assert hpctori.diagnose(pickle.loads(pickle.dumps(torus))) == figures
    cli("export", family.path, "-o", "table.csv")
    table = np.genfromtxt("table.csv", delimiter=",", names=True, usecols=range(-8, -1))
    assert list(table[3]) == [*figures["sobolev"], *figures["strip"], figures["bundle_angle"], figures["torsion"]]


def test_those_of_an_older_file_are_computed_when_they_are_asked_for(cli):
    old = PROJECT / "tests/data/format-2.h5"
    assert cli("status", old, "--json").json()["tori"][0]["diagnostics"] is None
    assert cli("status", old, "--torus", 0, "--json").json()["diagnostics"]["torsion"] > 0
    cli("plot", "atlas", old, "--colour", "strip", "-o", "strip.png")


def test_one_high_resonant_mode_does_not_close_a_strip():
    spectrum = np.exp(-2.0 * np.arange(40))
    spectrum[36] = 1e-5
    secant = np.log(spectrum[1] / spectrum[36]) / 35
    assert secant / 2 < decay_rate(spectrum, 1e-7, tapered=True) < 2 * secant


def test_the_estimate_of_a_breakdown():
    ways = np.linspace(0.1, 0.5, 5)
    assert breakdown_estimate(ways, [[0.2 * (0.8 - way), None] for way in ways], 1) == pytest.approx(0.8)
    strips = [[0.2 * (0.8 - way), np.log(0.6 / way) / (2 * np.pi)] for way in ways]
    assert breakdown_estimate(ways, strips, 1) == pytest.approx(0.6)
    assert breakdown_estimate(ways, [[0.1 + way] for way in ways], 0) is None
