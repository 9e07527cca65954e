"""Each flag that takes a length or a time takes a unit, and then gives what the bare number gives."""

import numpy as np
import pytest

import hpctori
from hpctori.inputs.quantities import LENGTH, SPEED, TIME
from tests.support.sky import mission

KM = 384_400
DAYS = (KM**3 / 403_503.24) ** 0.5 / 86_400  # by Kepler's third law


@pytest.fixture
def exported(cli, circular_halo):
    def export(*flags):
        cli("export", circular_halo, *flags, "-o", "x.npz", "--force")
        return dict(np.load("x.npz"))

    return export


@pytest.fixture(scope="module")
def circular_halo(tmp_path_factory):
    path = tmp_path_factory.mktemp("halo") / "halo.h5"
    hpctori.compute_torus("earth-moon", family="halo", az="20000km", amplitude=0, eccentricity=0).save(path)
    return path


@pytest.mark.parametrize(
    ("dimension", "text", "unit", "value"),
    [(LENGTH, "1 500 m", "km", 1.5), (TIME, "36H", "d", 1.5), (SPEED, "15cm/s", "m/s", 0.15), (TIME, 2.5, "d", 2.5)],
)
def test_units_convert(dimension, text, unit, value):
    assert dimension.read(text, unit) == pytest.approx(value)


@pytest.mark.parametrize("frame", ["paper", "km"])
def test_a_span_in_days_is_that_long_in_any_frame(exported, frame):
    times = exported("--trajectory", "--span", "240h", "--frame", frame)["t_days" if frame == "km" else "t"]
    assert times[-1] == pytest.approx(10 if frame == "km" else 10 / DAYS, rel=1e-6)


def test_a_whisker_takes_days_and_kilometres(exported):
    with_units = exported("--manifold", "stable", "--count", 3, "--time", "4d", "--offset", "200km")
    bare = exported("--manifold", "stable", "--count", 3, "--time", 4 / DAYS, "--offset", 200 / KM)
    np.testing.assert_allclose(with_units["x1"], bare["x1"], atol=1e-6)


def test_the_days_of_a_flight_may_be_hours(cli):
    mission("dro").save("dro.h5")
    flight = ("ephemeris", "dro.h5", "--epoch", "2027-01-01", "-o", "x.oem", "--force", "--json", "--days")
    assert cli(*flight, "480h").json() == cli(*flight, "20d").json() == cli(*flight, 20).json()
    assert "should be a time" in cli(*flight, "20km", status=2).err
