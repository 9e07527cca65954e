"""Files of the shape that JPL's catalogue gives, with columns that scipy fills in."""

import json
from functools import cache

import numpy as np
import pytest

import hpctori
from hpctori.models.three_body import ELLIPTIC
from hpctori.orbits.catalogue import read_orbit
from hpctori.orbits.libration import LibrationPoint
from tests.support.physics import TO_JPL, catalogue_row

MU = 0.01215058560962404
HEADER = ["Id ", *(f"{x}0 (LU) " for x in "xyz"), *(f"v{x}0 (LU/TU) " for x in "xyz"), "Jacobi constant (LU2/TU2) "]
HEADER += ["Period (TU) ", "Period (days) ", "Stability index  ", "Mass ratio"]


@cache
def columns(mu=MU):
    orbit = LibrationPoint(ELLIPTIC, {"mu": mu, "e": 0.0}, "L2").halo(0.0547153909928404, "south")
    return catalogue_row(TO_JPL @ orbit.points[:, 0], orbit.period, mu)


def as_csv(mu=MU):
    *state, jacobi, period, stability = columns(mu)
    cells = ["7", *(f"{value:.16E}" for value in (*state, jacobi, period, 4.43 * period, stability, mu))]
    return "\n".join(",".join(f'"{cell}"' for cell in line) for line in (HEADER, cells))


def as_json():
    row = [value if i == 6 else f" {value:.16e}" for i, value in enumerate(columns())]
    fields = ["x", "y", "z", "vx", "vy", "vz", "jacobi", "period", "stability"]
    return json.dumps({"system": {"mass_ratio": str(MU)}, "fields": fields, "data": [row]})


@pytest.mark.parametrize("mu", [1e-7, MU, 0.1])
def test_orbit_matches_the_columns(cli, tmp_path, mu):
    (tmp_path / "halos.csv").write_text(as_csv(mu))
    facts = cli("orbit", "halos.csv", "--row", 1, "--json").json()
    assert [facts[key] for key in ("mu", "jacobi", "period", "stability")] == pytest.approx(
        [mu, *columns(mu)[6:]], rel=1e-6
    )
    assert facts["rho"] == pytest.approx(0.0547153909928404, abs=1e-6)


SAVED = {
    "json": lambda: as_json().encode(),
    "json with a mark": lambda: as_json().encode("utf-8-sig"),
    "mark": lambda: as_csv().encode("utf-8-sig"),
    "utf-16": lambda: as_csv().encode("utf-16"),
    "utf-16 without a mark": lambda: as_csv().encode("utf-16-le"),
    "crlf": lambda: as_csv().replace("\n", "\r\n").encode(),
    "capitals": lambda: as_csv().upper().encode(),
    "decimal commas": lambda: as_csv().replace('"', "").replace(",", ";").replace(".", ",").encode(),
    "title and empty rows": lambda: ("Halo orbits\n\n" + as_csv().replace("\n", "\n,,,\n\n") + "\n\n").encode(),
}


@pytest.mark.parametrize("way", SAVED)
def test_files_as_people_save_them(tmp_path, way):
    (tmp_path / "file").write_bytes(SAVED[way]())
    orbit = read_orbit(tmp_path / "file", 1)
    assert (orbit.mu, orbit.period) == (MU, columns()[7])
    np.testing.assert_allclose(TO_JPL @ orbit.state, columns()[:6], atol=1e-15)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text.replace('"', "").replace(".", ","), "number of fields"),
        (lambda text: text.replace("Mass ratio", "Other"), "mass ratio"),
        (lambda text: text.replace("Period (TU)", "Period (s)"), "period"),
        (lambda text: text.replace('"7","1.', '"7","2.'), "Jacobi"),
        (lambda text: text.replace('"7","1.', '"7","one.'), "not a number"),
        (lambda text: text.split("\n")[0], "no data"),
        (lambda text: "{" + text, "not valid JSON"),
        (lambda text: '{"count": "0", "warning": "No matching records"}', "JPL found no matching records"),
        (lambda text: '{"count": 0, "fields": [], "system": {}}', "JPL found no matching records"),
        (lambda text: "No matching records", "JPL found no matching records"),
        (lambda text: '{"code": "400", "message": "invalid value for libr"}', "reply.*invalid value for libr"),
        (lambda text: "<!DOCTYPE html><html>", "web page"),
        (lambda text: "", "not a JPL catalogue"),
    ],
)
def test_a_bad_file_names_its_fault(tmp_path, change, message):
    (tmp_path / "file").write_text(change(as_csv()))
    with pytest.raises(hpctori.InputError, match=message):
        read_orbit(tmp_path / "file", 1)


def test_the_amplitude_asked_for_is_the_one_measured(cli, tmp_path):
    (tmp_path / "halos.json").write_text(as_json())
    cli("torus", "--orbit", "halos.json", "--row", 1, "--amplitude", 0.004, "--eccentricity", 0.01, "-o", "torus.h5")
    torus = hpctori.load("torus.h5").torus()
    angles = np.arange(96) / 96
    positions = torus.at(angles[:, None, None], angles[::2, None], angles[::6])[..., :3]
    assert np.linalg.norm(positions - positions.mean(0), axis=-1).max() == pytest.approx(0.004, rel=4e-3)
    assert torus.parameters == {"mu": MU, "e": 0.01}
