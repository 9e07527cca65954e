"""The furthest torus of a lift that fails."""

import numpy as np
import pytest

import hpctori
from tests.support.failures import failure_of
from tests.support.physics import export_errors
from tests.support.studies import RHO

# The torus shrinks to its orbit at e = 0.51.
KEYS = {"rho": RHO, "period": 3.6, "eccentricity": 0.7}
FLAGS = [word for name, value in KEYS.items() for word in (f"--{name}", value)]
CONFIG = {"system": {"name": "sun-earth", "eccentricity": 0.7}, "family": {"rho": [RHO], "period": [3.6]}}


def test_a_failure_has_it_and_it_can_be_continued():
    failure = failure_of(hpctori.compute_torus, **KEYS, effort=3)
    furthest, reached = failure.furthest, failure.finding["reached"]
    assert 0.9 * failure.finding["estimate"] < furthest.parameters["e"] == reached < failure.finding["estimate"]
    assert furthest.moved == {"e": {"asked": 0.7, "given": reached, "reason": "furthest"}}
    assert failure.finding["may_exist"] is False
    back = hpctori.continue_torus(furthest, {"e": 0.48})
    assert back.multiplier == pytest.approx(hpctori.compute_torus(**KEYS | {"eccentricity": 0.48}).multiplier, rel=1e-6)
    assert failure_of(hpctori.continue_torus, back, {"e": 0.7}).furthest.parameters["e"] > 0.48


def test_every_verb_takes_it(cli):
    verdict, *later = (line for line in cli("torus", *FLAGS, "-o", "x.h5", status=1).err.splitlines() if line[0] != "[")
    assert verdict.startswith("hpctori: collapse")
    assert "has just been tried" in later[-1]
    (row,) = cli("status", "x.h5", "--json").json()["tori"]
    assert (row["outcome"], hpctori.load("x.h5").ids()) == ("collapse", [])
    assert "--furthest" in cli("export", "x.h5", "-o", "x.npz", status=2).err
    assert "not both" in cli("export", "x.h5", "--furthest", "--circular", "-o", "x.npz", status=2).err
    cli("export", "x.h5", "--furthest", "-o", "x.npz")
    with np.load("x.npz") as data:
        assert data["e"] == row["finding"]["reached"] > 0.45
        assert (export_errors(data) < (1e-9, 1e-5)).all()
    cli("validate", "x.h5", "--furthest", "--dense-memory", 0.01)
    for picture in ("spectrum", "multipliers", "atlas"):
        cli("plot", picture, "x.h5", "--furthest", "-o", f"{picture}.png")


def test_a_study_keeps_it_only_if_asked(tmp_path):
    with pytest.raises(hpctori.InputError, match="keep_furthest = true"):
        hpctori.run(CONFIG, tmp_path / "plain").torus(furthest=True)
    result = hpctori.run(CONFIG | {"solver": {"keep_furthest": True}}, tmp_path / "kept")
    assert result.counts()["lifted"] == 0
    assert result.torus(0, furthest=True).parameters["e"] == result.table()[0]["finding"]["reached"] > 0.45


@pytest.mark.slow
def test_a_lift_that_runs_out_of_effort_still_ends_near_where_it_stuck():
    keys = {"rho": 0.06800725283476211, "period": 3.6228686879858287, "eccentricity": 0.4}
    failure = failure_of(hpctori.compute_torus, **keys, effort=0.5)
    assert failure.cause == "effort-limit"
    assert failure.furthest.parameters["e"] == failure.finding["reached"] > 0.7 * failure.finding["sketched"]


@pytest.mark.slow
def test_a_torus_that_goes_by_its_orbit_gets_as_far_as_that():
    failure = failure_of(hpctori.compute_torus, "earth-moon", family="dro", period="13.66d", amplitude=["20km", 0])
    assert 0.5 * failure.finding["sketched"] < failure.finding["reached"] == failure.furthest.parameters["e"]
    assert hpctori.validate(failure.furthest, dense_memory=0.01)["ok"]
