"""Saving, copying and pickling."""

import copy
import pickle

import numpy as np
import pytest

import hpctori
from hpctori.models.registry import load_model
from tests.support.studies import PROJECT, RHO

COPIES = {"copy": copy.copy, "deep copy": copy.deepcopy, "pickle": lambda thing: pickle.loads(pickle.dumps(thing))}


@pytest.fixture(scope="module")
def own():
    hill = load_model("own_model.py:hill", PROJECT / "configs")
    return hpctori.torus_from_equilibrium(hill, [0.69, 0, 0, 0, 0.69, 0], orbit_size=0.35, amplitude=0.05)


def assert_same(torus, other):
    for name in ("K", "W", "W_stable", "rho", "period", "multiplier", "parameters", "torus_error", "bundle_error"):
        np.testing.assert_equal(getattr(torus, name), getattr(other, name))


@pytest.mark.parametrize("name", ["circular", "lifted", "doubled"])
def test_a_saved_torus_comes_back_whole(request, tmp_path, name):
    torus = request.getfixturevalue(name)
    torus.save(tmp_path / "x.h5")
    result = hpctori.load(tmp_path / "x.h5")
    assert_same(result.torus(), torus)
    assert result.table()[0]["revolutions"] == torus.revolutions == 1 + (name == "doubled")
    assert result.ids(circular=True) == [0] * (name != "lifted")


def test_every_verb_reads_a_saved_torus(cli, circular):
    hpctori.continue_torus(circular, {"e": 0.001}, tolerance=1e-7).save("x.h5")
    (row,) = cli("status", "x.h5", "--json").json()["tori"]
    assert (row["outcome"], row["rho"], row["eccentricity_reached"]) == ("lifted", RHO, 0.001)
    assert row["energy"] == pytest.approx(circular.energy, abs=1e-14)
    assert cli("validate", "x.h5", "--dense-memory", 0, "--json").json()["limits"]["torus_error"] == pytest.approx(1e-7)
    for name in ("x.npz", "x.csv"):
        cli("export", "x.h5", "-o", name)
    for picture in ("atlas", "resonances", "spectrum"):
        cli("plot", picture, "x.h5", "-o", f"{picture}.svg")
    assert "saved without" in cli("export", "x.h5", "--circular", "-o", "c.npz", status=2).err


def test_saving_replaces_nothing_unasked(circular, lifted, tmp_path):
    circular.save(path := tmp_path / "x.h5")
    with pytest.raises(hpctori.InputError, match="overwrite=True"):
        lifted.save(path)
    assert_same(hpctori.load(path).torus(), circular)
    lifted.save(path, overwrite=True)
    assert_same(hpctori.load(path).torus(), lifted)
    with pytest.raises(hpctori.InputError, match="always HDF5"):
        lifted.save(tmp_path / "x.npz")
    assert list(tmp_path.iterdir()) == [path]


def test_a_torus_of_ones_own_model_is_saved_again_without_it(own, tmp_path, caplog):
    own.save(tmp_path / "x.h5")
    bare = COPIES["pickle"](hpctori.load(tmp_path / "x.h5").torus())
    assert 0.5 * own.amplitude < bare.amplitude <= own.amplitude * (1 + 1e-9)
    assert "may be more" in caplog.text
    bare.save(tmp_path / "y.h5")
    again = hpctori.load(tmp_path / "y.h5", own.model).torus()
    np.testing.assert_array_equal(again.at(0.1, 0.2, 0.3), own.at(0.1, 0.2, 0.3))
    np.testing.assert_array_equal(COPIES["pickle"](again).at(0.1, 0.2, 0.3), own.at(0.1, 0.2, 0.3))


@pytest.mark.parametrize("way", COPIES)
def test_a_copy_knows_that_its_model_is_shipped(family, way):
    torus = family.torus(0)
    twin = COPIES[way](torus)
    assert twin.model is torus.model
    assert not twin.K.flags.writeable
    with pytest.raises(hpctori.InputError, match="0 <= e < 1"):
        hpctori.continue_torus(twin, {"e": -0.01})
    assert_same(COPIES[way](family).torus(0), torus)


def test_a_result_outlasts_a_change_of_folder(circular, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    circular.save("x.h5")
    result = hpctori.load("x.h5")
    monkeypatch.chdir("/")
    assert_same(COPIES["pickle"](result).torus(), circular)
