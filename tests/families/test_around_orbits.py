"""Tori around orbits of any type, alone and in families, and what can be done with them."""

import csv

import numpy as np
import pytest

import hpctori
from hpctori import plots
from hpctori.validation.invariance import invariance_errors
from tests.support.orbits import MU, ORBITS, E, around, config, write_catalogue
from tests.support.restarts import noted_steps, run_with_stops
from tests.support.studies import write_config


@pytest.mark.parametrize("e", [0, E])
@pytest.mark.parametrize("amplitudes", [(0.002, 0), (0, 0.002), (0.002, 0.001)])
def test_either_pair_of_a_dro_is_excited_or_both(amplitudes, e):
    torus = around("DRO", amplitudes, e)
    np.testing.assert_allclose(torus.amplitudes, [size for size in amplitudes if size], rtol=2e-5)
    assert len(torus.multipliers) == 2 * amplitudes.count(0)
    assert torus.stable
    assert (abs(torus.K[..., 2]).max() > 1e-4) == bool(amplitudes[0])  # the slower pair is the vertical one
    assert max(np.divide(invariance_errors(torus, 4), (1e-9, 1e-5))) < 1


@pytest.mark.slow
def test_a_small_torus_lifts_around_the_9_2_nrho_and_says_how(caplog):
    torus = around.__wrapped__("9:2 NRHO", 0.0005)
    assert "keeps the period of its orbit" in caplog.text
    assert (torus.revolutions, torus.amplitude) == (2, pytest.approx(0.0005, rel=2e-5))
    # It is all but the linear motion about the lifted orbit.
    assert torus.rho / 2 == pytest.approx(0.129966, abs=1e-6)
    assert torus.multiplier == pytest.approx(2.1411805**2, rel=1e-5)
    assert max(np.divide(invariance_errors(torus, 4), (1e-9, 1e-5))) < 1


@pytest.mark.parametrize(
    ("name", "amplitude", "words"),
    [
        ("quadruple", 0.002, "no elliptic pair, but 1 complex quadruple; amplitude=0 lifts it"),
        ("L2 halo", (0.002, 0.001), "2 amplitudes are given, but the orbit has 1 hyperbolic pair and 1 elliptic pair"),
        ("DRO", (0.002, -1), "greater than or equal to 0"),
    ],
)
def test_amplitudes_that_do_not_fit_the_orbit_are_refused(name, amplitude, words):
    with pytest.raises(hpctori.InputError, match=words):
        around(name, amplitude)


@pytest.mark.parametrize("name", ["9:2 NRHO", "two real pairs"])
def test_a_whisker_leaves_along_the_strongest_real_pair(name):
    torus, tau = around(name), np.linspace(0, 2, 9)
    for kind, sign in (("unstable", 1), ("stable", -1)):
        whisker = hpctori.manifold(torus, kind, time=torus.period, count=5, offset=1e-6, side="plus")
        end = whisker.phi[:, 0] + sign * torus.turns[0]
        expected = torus.bundles_at(0, whisker.tau + sign, end)[kind == "stable"] * 1e-6 * torus.multiplier
        gap = whisker.states[:, -1] - torus.at(0, whisker.tau + sign, end)
        np.testing.assert_allclose(gap, expected, atol=0.02 * abs(expected).max())
    unstable = torus.bundles_at(0, tau, 0.3)[0]
    np.testing.assert_allclose(unstable[4:], -unstable[:5], atol=1e-6 * abs(unstable).max())  # a Moebius band


@pytest.mark.parametrize(("name", "words"), [("DRO", "linearly stable"), ("quadruple", "complex multipliers")])
def test_without_a_real_pair_there_is_no_whisker(name, words):
    with pytest.raises(hpctori.InputError, match=words):
        hpctori.manifold(around(name))


@pytest.mark.parametrize(
    "arguments", [("quadruple",), ("9:2 NRHO",), ("DRO", (0, 0.002), 0), ("DRO", (0.002, 0.001), 0)]
)
def test_dense_newton_agrees(arguments, tmp_path):
    around(*arguments).save(tmp_path / "torus.h5")
    report = hpctori.validate(hpctori.load(tmp_path / "torus.h5").torus())
    assert (report["failed"], report["dense"]) == ([], "done")


@pytest.mark.parametrize("amplitude", [0, (0.002, 0.001)])
def test_trajectories_sections_and_pictures_need_no_real_pair(amplitude):
    torus = around("DRO", amplitude, 0)
    states = hpctori.trajectory(torus, np.linspace(0, 40, 9))
    np.testing.assert_allclose(torus.iterate.fields.energy(states.T), torus.energy, atol=1e-8)
    crossings = hpctori.section(torus, "x2=0", 8).states
    assert len(crossings)
    np.testing.assert_allclose(torus.iterate.fields.energy(crossings.T), torus.energy, atol=1e-8)
    assert "5.7025" in plots.plot_tori([torus]).get_suptitle()


def test_a_lifted_orbit_continues_in_the_parameters():
    back = hpctori.continue_torus(around("stable NRHO"), {"e": 0})
    np.testing.assert_allclose(back.multipliers, around("stable NRHO", 0, 0).multipliers, atol=1e-6)


def test_rows_of_a_catalogue_are_a_family_that_outlives_the_file(cli, tmp_path):
    (tmp_path / "study").mkdir()
    catalogue = write_catalogue(tmp_path / "study/orbits.csv")
    family = {"kind": "catalogue", "orbit": "orbits.csv", "row": [2, 5], "amplitude": [0, 0.002]}
    cli("run", write_config("study/x.toml", {"system": {"name": "earth-moon"}, "family": family}), "-o", "out")
    catalogue.unlink()
    assert "row 5" in cli("resume", "out").out
    rows = cli("status", "out", "--json").json()["tori"]
    assert [(row["label"], row["amplitude"]) for row in rows] == [(f"row {i}", a) for i in (2, 5) for a in (0, 0.002)]
    assert [row["outcome"] for row in rows] == [*["lifted"] * 3, "no-circular-torus"]
    assert rows[3]["detail"].startswith("wrong-type: the orbit has no elliptic pair")
    assert rows[0]["parameters_reached"] == {"mu": MU, "e": E}
    assert rows[0]["multipliers"][0]["modulus"] == pytest.approx(443.67672, rel=1e-6)
    cli("export", "out", "-o", "table.csv")
    first, *_ = csv.DictReader((tmp_path / "table.csv").read_text().splitlines())
    assert complex(first["multipliers"].strip("()").split()[0]) == pytest.approx(443.67672, rel=1e-6)
    assert "plot multipliers" in cli("plot", "atlas", "out", "-o", "x.png", status=2).err


def test_a_catalogue_of_another_system_is_refused(tmp_path):
    family = {"kind": "catalogue", "orbit": write_catalogue(tmp_path / "orbits.csv"), "amplitude": 0}
    with pytest.raises(hpctori.InputError, match=r"the catalogue has mu = 0\.01215"):
        hpctori.run({"system": {"name": "sun-earth"}, "family": family}, tmp_path / "out")


def test_a_range_of_periods_shows_its_gaps(tmp_path):
    result = hpctori.run(config("L2 halo", period={"from": 3.25, "to": 3.45, "count": 3}), tmp_path)
    assert [row["T"] for row in result.table()] == pytest.approx([3.25, 3.35, 3.45], abs=1e-11)
    assert "it gets to 3.415" in result.table()[2]["detail"]  # where the halo family ends
    figure = plots.plot_multipliers(result)
    assert [text.get_text() for text in figure.legends[0].get_texts()][1:] == ["real pair", "elliptic pair", "fold (1)"]


def test_a_torus_that_is_grown_around_its_lifted_orbit_restarts_at_each_step(tmp_path, monkeypatch):
    request = config("DRO", amplitude=[[0, 0.002]]) | {"solver": {"first_step": 0.5}}
    result, stops = run_with_stops(request, tmp_path, monkeypatch, noted_steps(monkeypatch), most=20)
    torus = result.torus()
    assert stops >= 3
    assert torus.period == pytest.approx(ORBITS["DRO"][-1], abs=1e-8)
    assert torus.rho == pytest.approx(around("DRO", (0, 0.002), E).rho, abs=1e-9)
