"""A request gets what it names. Or it hears what differs and by how much, or it is refused."""

import re

import numpy as np
import pytest

import hpctori
from tests.support.sky import mission

CIRCULAR = {"amplitude": 0, "eccentricity": 0}
DRO = ("torus", "--system", "earth-moon", "--family", "dro", "--period", "13d", "--eccentricity", 0, "-o", "x.h5")


def heights(torus):
    phi, tau = np.meshgrid(np.arange(60) / 60, np.arange(200) / 200)
    return torus.output_frame("km").positions(2 * np.pi * phi, torus.at(0, tau, phi))[..., 2]


def test_a_point_that_a_family_lacks_is_refused_even_if_it_is_the_default():
    with pytest.raises(hpctori.InputError, match="L2"):
        hpctori.compute_torus("earth-moon", family="butterfly", point="L1", period="13d", **CIRCULAR)


@pytest.mark.parametrize(
    ("asked", "given", "sign"), [("south", {}, -1), ("north", {}, 1), ("south", {"branch": "north"}, 1)]
)
def test_a_partner_is_on_the_same_branch_unless_another_is_named(asked, given, sign):
    first = hpctori.compute_torus("earth-moon", family="halo", point="L2", branch=asked, az="20000km", **CIRCULAR)
    z = heights(hpctori.compute_torus(partner_of=first, family="halo", point="L1", **given))
    assert np.sign(z.max() + z.min()) == sign


def test_a_lifted_orbit_says_how_tall_it_has_become(cli):
    flags = ("--system", "earth-moon", "--family", "halo", "--point", "L1", "--az", "55000km", "--amplitude", 0)
    warning = cli("torus", *flags, "-o", "x.h5").err
    (row,) = hpctori.load("x.h5").table()
    assert abs(heights(hpctori.load("x.h5").torus())).max() == pytest.approx(56_695, abs=10)
    assert "56695.4km, +3.1% from the 55000km" in row["detail"] and row["detail"] in warning


def test_a_torus_says_so_too_unless_its_amplitude_explains_it(caplog):
    keys = {"system": "earth-moon", "family": "halo", "point": "L1", "az": "20000km", "amplitude": "300km"}
    assert hpctori.compute_torus(**keys, eccentricity=0).provenance.detail == ""
    torus = hpctori.compute_torus(**keys)
    theta, tau, phi = np.random.default_rng(0).random((3, 40_000))
    tallest = torus.output_frame("km").positions(2 * np.pi * phi, torus.at(theta, tau, phi))[:, 2].max()
    stated = re.search(r"its az is ([\d.]+)km, .* from the 20000km", torus.provenance.detail)
    assert float(stated[1]) == pytest.approx(tallest, rel=2e-3) and tallest > 20_500
    assert torus.provenance.detail in caplog.text


def test_an_orbit_has_no_theta_to_start_from(caplog):
    orbit = hpctori.compute_torus("earth-moon", family="halo", point="L2", az="20000km", **CIRCULAR)
    hpctori.trajectory(orbit, [0.0], theta=0.3)
    assert "theta has no effect" in caplog.text


def test_a_comma_that_may_be_a_decimal_one_is_explained(cli):
    assert "is read as two amplitudes, 0 and 5km" in cli(*DRO, "--amplitude", "0,5km").err
    assert "is read as" not in cli(*DRO, "--amplitude", "0.0,5km", "--force").err
    assert "write 1200km" in cli(*DRO, "--amplitude", "1,200km", "--force", status=2).err
    assert "write 1200.5km" in cli(*DRO, "--amplitude", "1,200.5km", "--force", status=2).err
    assert "give a smaller one" in cli(*DRO, "--amplitude", "1e9km", "--force", status=2).err


def test_a_flight_says_if_its_days_are_not_those_of_the_torus():
    """JPL's catalogue has its own unit of time."""
    keys = {"family": "halo", "point": "L2", "branch": "south", "period": "6.5624d", "amplitude": 0}
    torus = hpctori.compute_torus("earth-moon", length_km=389703.264829278, time_s=382981.289129055, **keys)
    flights = [hpctori.ephemeris(own, "2027-01-01", 14).report for own in (torus, mission("nrho"))]
    assert ["6.5624 days is flown as 6.4289" in " ".join(own["warnings"]) for own in flights] == [True, False]
    assert flights[0]["period_days"] == pytest.approx(6.4289, abs=1e-4)


@pytest.mark.slow
def test_every_verb_opens_a_torus_that_failed_on_a_resonance_of_its_own_angles(cli):
    flags = ("--system", "earth-moon", "--family", "dro", "--period", "13.66d", "--amplitude", "1683km")
    assert "resonance" in cli("torus", *flags, "-o", "x.h5", status=1).err
    assert cli("status", "x.h5", "--json").json()["tori"][0]["outcome"] == "resonance"
    cli("export", "x.h5", "-o", "table.csv")
    cli("export", "x.h5", "--circular", "-o", "torus.npz")
    cli("plot", "multipliers", "x.h5", "-o", "atlas.png")
    for verb in (
        ("export", "x.h5", "-o", "x.npz"),
        ("ephemeris", "x.h5", "--epoch", "2027-01-01", "--days", 9, "-o", "x.oem"),
    ):
        assert "failed (resonance" in cli(*verb, status=2).err
