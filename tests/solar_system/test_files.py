"""The files, as other programs read them."""

import csv
from itertools import pairwise

import numpy as np
import pytest
import spiceypy as spice
from astropy.time import Time, TimeDelta
from matplotlib.image import imread
from oem import OrbitEphemerisMessage

import hpctori
from tests.support.sky import DAY, EARTH, MOON, fly, load_kernels, mission

# It holds the leap second at the end of 2016.
EPOCH = "2016-12-20T06:30:00"
J2000 = Time("2000-01-01T12:00:00", scale="tdb")


def steps_to_try(positions):
    """The first and the last, where interpolation is one-sided; some at random; and those that bend the most."""
    chords = np.diff(positions, axis=0)
    bends = [spice.vsep(before, after) for before, after in pairwise(chords)]
    return [0, len(chords) - 1, *np.random.default_rng(0).integers(len(chords), size=15), *np.argsort(bends)[-8:]]


@pytest.fixture
def written(cli):
    def write(name, days, output, *flags):
        mission(name).save("torus.h5", overwrite=True)
        return cli("ephemeris", "torus.h5", "--epoch", EPOCH, "--days", days, "-o", output, *flags)

    return write


@pytest.mark.parametrize(("name", "days", "centre"), [("nrho", 20, EARTH), ("nrho", 20, MOON), ("jwst", 200, EARTH)])
def test_an_oem_is_ballistic_and_interpolates_to_ten_metres(written, name, days, centre):
    report = written(name, days, "x.oem", "--json", "--center", spice.bodc2n(centre)).json()
    (segment,) = message = OrbitEphemerisMessage.open("x.oem")
    states = list(segment.states)
    assert segment.metadata["CENTER_NAME"] == spice.bodc2n(centre)
    assert (len(states), states[0].epoch.isot[:19]) == (report["states"], EPOCH)
    assert (states[-1].epoch - states[0].epoch).sec == pytest.approx(days * DAY + 1, abs=1e-5)
    assert max(report["position_gap_km"], report["velocity_gap_km_s"]) < 1e-6 < report["moved_km"]

    for step in steps_to_try([state.position for state in states]):
        here, later = states[step], states[min(step + 10, len(states) - 1)]
        middle = here.epoch + TimeDelta(0.4 * (states[step + 1].epoch - here.epoch).sec, format="sec")
        start, *ends = ((epoch.tdb - J2000).sec for epoch in (here.epoch, middle, later.epoch))
        flown = fly(here.vector, start, ends, centre)
        assert np.linalg.norm(flown[0, :3] - message(middle).position) < 0.01
        assert np.linalg.norm(flown[1, :3] - later.position) < 1e-3


def test_an_oem_has_the_form_that_the_standard_and_gmat_ask_for(written, tmp_path):
    written("dro", 0.01, "x.OEM", "--name", "LUNAR RELAY-1")
    lines = (tmp_path / "x.OEM").read_text("ascii").splitlines()
    comments = [i for i, line in enumerate(lines) if line.startswith("COMMENT")]
    assert comments == list(range(1, len(comments) + 1))
    keys = dict(line.split(" = ") for line in lines if " = " in line and not line.startswith("COMMENT"))
    wanted = {"CCSDS_OEM_VERS": "1.0", "OBJECT_NAME": "LUNAR RELAY-1", "REF_FRAME": "EME2000", "TIME_SYSTEM": "UTC"}
    assert keys.items() >= (wanted | {"INTERPOLATION": "LAGRANGE"}).items()
    rows = [line.split() for line in lines if line[:1].isdigit()]
    assert int(keys["INTERPOLATION_DEGREE"]) < min(10, len(rows))
    assert (rows[0][0], rows[-1][0]) == (keys["START_TIME"], keys["STOP_TIME"])
    assert max(map(len, lines)) <= 254
    assert max(sum(map(str.isdigit, word.partition("e")[0])) for row in rows for word in row[1:]) <= 16


@pytest.mark.parametrize(("name", "days"), [("nrho", 20), ("gaia", 200)])
def test_an_spk_is_ballistic_and_interpolates_to_ten_metres(written, tmp_path, name, days):
    written(name, days, "x.csv")
    written(name, days, "é x.bsp", "--naif-id", -123)
    rows = list(csv.DictReader(line for line in (tmp_path / "x.csv").read_text().splitlines() if line[0] != "#"))
    columns = ("tdb_s", "x_km", "y_km", "z_km", "vx_km_s", "vy_km_s", "vz_km_s")
    table = np.array([[float(row[column]) for column in columns] for row in rows])
    load_kernels()
    np.testing.assert_allclose(spice.str2et([row["utc"] for row in rows]), table[:, 0], rtol=0, atol=1e-6)
    with spice.KernelPool(["é x.bsp"]):
        assert list(spice.spkcov("é x.bsp", -123)) == list(table[[0, -1], 0])
        read = [
            (times, [spice.spkgeo(-123, time, "J2000", EARTH)[0] for time in times])
            for step in steps_to_try(table[:, 1:4])
            for times in [np.linspace(*table[step : step + 2, 0], 4)]
        ]
        at_a_node = np.reshape([spice.spkgeo(-123, table[5, 0], "J2000", EARTH)[0], table[5, 1:]], (2, 2, 3))
    # The interpolant's round-off is relative to the whole position, and its velocity is a difference of positions.
    assert (np.linalg.norm(at_a_node[0] - at_a_node[1], axis=1) < 1e-10 * np.linalg.norm(at_a_node[1], axis=1)).all()
    for times, states in read:
        assert np.linalg.norm((fly(states[0], times[0], times) - states)[:, :3], axis=1).max() < 0.01


def test_the_summary_and_the_picture(written):
    text = written("quasi-halo", 40, "x.csv", "--plot", "x.png").out
    for words in ("largest gaps", "moved", "extent in z", "closest to the Moon", "least Sun angle", "x.csv, x.png"):
        assert words in text
    red, green, _ = np.moveaxis(imread("x.png")[..., :3], -1, 0)
    assert ((red > 0.7) & (green < 0.3)).mean() > 0.003


def test_nothing_is_replaced_unasked(written, tmp_path):
    found = hpctori.ephemeris(mission("dro"), EPOCH, 1)
    found.save(tmp_path / "x.bsp")
    with pytest.raises(hpctori.InputError, match="overwrite=True"):
        found.save(tmp_path / "x.bsp")
    before = (tmp_path / "x.bsp").read_bytes()
    written("dro", 5, "x.bsp", "--force")
    assert (tmp_path / "x.bsp").read_bytes() != before
