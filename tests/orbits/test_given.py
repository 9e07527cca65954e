"""A rough state and period give the orbit that was meant, and say what has moved, or are refused."""

import numpy as np
import pytest

import hpctori
from tests.support.orbits import MU, ORBITS, write_catalogue
from tests.support.physics import integrate, jpl_rates

NRHO = [1.02203, 0, -0.1821, 0, -0.10327, 0]


def assert_closes(found):
    end = integrate(jpl_rates, (0, found["period"]), found["state"], args=(MU, 0)).y[:, -1]
    np.testing.assert_allclose(end, found["state"], atol=1e-7)


def test_a_rough_halo_orbit_keeps_its_height(caplog):
    found = hpctori.find_orbit("earth-moon", state=[1.182212, 0, 0.049, 0, -0.167, 0], orbit_period=3.396)
    expected = [1.17835505, 0, 0.049, 0, -0.16836689, 0, 3.3956809]
    np.testing.assert_allclose([*found["state"], found["period"]], expected, atol=1e-7)
    assert "moved by 0.0039 in position" in found["detail"] and found["detail"] in caplog.text
    assert_closes(found)


@pytest.mark.parametrize("name", ["L2 halo", "9:2 NRHO", "quadruple", "DRO"])
def test_errors_in_the_third_digit_lead_to_a_near_orbit(name):
    true, random = np.array(ORBITS[name]), np.random.default_rng(len(name))
    for x, z, vy, period in true * (1 + random.uniform(-2e-3, 2e-3, (3, 4))):
        found = hpctori.find_orbit("earth-moon", state=[x, 0, z, 0, vy, 0], orbit_period=period)
        np.testing.assert_allclose([*found["state"][::2], found["period"]], true, atol=0.01, rtol=0.01)
        assert_closes(found)


def test_a_rough_state_that_closes_at_another_period_by_luck_keeps_its_own():
    found = hpctori.find_orbit("earth-moon", state=[1.11, 0, -0.191, 0, -0.223, 0], orbit_period=2.83)
    np.testing.assert_allclose([*found["state"][::2], found["period"]], [1.11, -0.191, -0.223, 2.83], atol=0.005)
    assert_closes(found)


def test_an_exact_state_gets_no_note(caplog):
    x, z, vy, period = ORBITS["L2 halo"]
    assert hpctori.find_orbit("earth-moon", state=[x, 0, z, 0, vy, 0], orbit_period=period)["detail"] == ""
    assert caplog.text == ""


@pytest.mark.parametrize("turns", [2, 3])
def test_a_period_of_several_turns_gives_the_orbit_once(turns, caplog):
    found = hpctori.find_orbit("earth-moon", state=NRHO, orbit_period=turns * 1.5112)
    assert found["period"] == pytest.approx(1.5112, abs=1e-4)
    assert f"goes {turns} times around" in caplog.text


@pytest.mark.parametrize("period", [100, pytest.param(5000, marks=pytest.mark.slow)])
def test_an_arbitrary_long_time_is_no_period(period):
    with pytest.raises(hpctori.InputError, match=r"closes after 1\.511"):
        hpctori.find_orbit("earth-moon", state=NRHO, orbit_period=period)


def test_the_search_for_an_orbit_heeds_a_stop(cli, monkeypatch):
    monkeypatch.setattr("hpctori.runtime.parallel.stopping.GRACE_SECONDS", 0.0)
    flags = ("--state", ",".join(map(str, NRHO)), "--orbit-period", 5000, "--amplitude", 0, "--max-time", 1e-3)
    assert "stopped early" in cli("torus", "--system", "earth-moon", *flags, "-o", "x.h5", status=75).err


def test_a_row_that_had_to_be_corrected_says_so_in_its_detail(tmp_path, caplog):
    table = write_catalogue(tmp_path / "orbits.csv", ["L2 halo"])
    table.write_text(f"{table.read_text()}\n1.182212,0,0.049,0,-0.167,0,3.396,{MU!r}")
    family = {"kind": "catalogue", "orbit": str(table), "amplitude": 0}
    result = hpctori.run({"system": {"name": "earth-moon", "eccentricity": 0}, "family": family}, tmp_path / "run")
    assert ["moved by" in row["detail"] for row in result.table()] == [False, True]
    assert "1 torus differs from what was asked" in caplog.text


def test_a_rough_orbit_may_all_but_hit_the_moon():
    """A halo orbit of L1 from the far end of JPL's table, with errors in the third digit."""
    found = hpctori.find_orbit("earth-moon", state=[0.3057, 0, 0.9425, 0, 0.6879, 0], orbit_period=3.083)
    np.testing.assert_allclose([*found["state"][::2], found["period"]], [0.3051, 0.9438, 0.6868, 3.089], atol=0.005)
