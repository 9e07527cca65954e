import sys
from dataclasses import replace

import numpy as np
import pytest

import hpctori
from hpctori.errors import TooLarge
from hpctori.validation.dense import DenseSystem, for_dense
from tests.support.studies import RHO


@pytest.mark.parametrize(
    "keys",
    [
        {"rho": RHO, "period": 3.6, "eccentricity": 0},
        {"rho": RHO, "period": 3.47, "eccentricity": 0.001, "segments": 2},
        {"family": "quasi-halo", "rho": 0.0785940665957108, "period": 3.05, "eccentricity": 0},
    ],
)
def test_fast_and_dense_agree(keys):
    report = hpctori.validate(hpctori.compute_torus(**keys))
    assert report["ok"], report
    assert report["dense_distance"] < 1e-9
    assert report["dense_multiplier_error"] < 1e-7
    assert report["dense_unfolding"] < 1e-12


def test_the_identities_hold_where_dense_is_too_large(lifted):
    report = hpctori.validate(lifted, tolerance=1e-11, dense_memory=0.01)
    assert report["ok"]
    assert "GB" in report["dense"]
    assert (
        max(report[key] for key in ("isotropy", "lagrangian", "symplectic", "reducibility", "torsion_symmetry")) < 1e-7
    )


@pytest.mark.parametrize(
    ("name", "factor"), [("points", 1 + 1e-7), ("rates", 1 + 1e-4), ("rho", 1 + 1e-4), ("bundles", None)]
)
def test_a_spoiled_torus_is_rejected(lifted, name, factor):
    factor = factor or 1 + 1e-3 * np.cos(2 * np.pi * lifted.iterate.grid.angles[0])
    spoiled = replace(lifted, iterate=replace(lifted.iterate, **{name: getattr(lifted.iterate, name) * factor}))
    assert not hpctori.validate(spoiled)["ok"]


def test_a_large_dense_solve_is_refused_with_its_memory(lifted):
    with pytest.raises(TooLarge, match=r"need 75\.9 GB"):
        DenseSystem(for_dense(lifted.iterate, (123, 33)))


def test_the_command_on_a_run_and_on_a_spoiled_export(cli, family):
    report = cli("validate", family.path, "--sample", 2, "--circular", "--json").json()
    assert report["ok"]
    assert [torus["dense"] for torus in report["tori"]] == ["done", "done"]
    cli("export", family.path, "--torus", 0, "-o", "torus.npz")
    assert "torus 0: ok" in cli("validate", "torus.npz", "--dense-memory", 0).out
    with np.load("torus.npz") as data:
        np.savez("spoiled.npz", **{**data, "multiplier": 1.001 * data["multiplier"]})
    assert "bundle_error" in cli("validate", "spoiled.npz", "--json", status=1).json()["failed"]


def test_without_petsc4py_it_says_how_to_install_it(cli, family, monkeypatch):
    monkeypatch.setitem(sys.modules, "petsc4py", None)
    assert "pip install" in cli("validate", family.path, "--solver", "petsc", status=2).err
