"""A grid that memory cannot hold is never allocated."""

import pytest

import hpctori
from hpctori.runtime import memory
from hpctori.solver import room
from tests.support.studies import RHO


def test_a_grid_that_is_asked_for_is_refused(cli, monkeypatch, tmp_path):
    monkeypatch.setattr(memory, "capacity", lambda sharers: 16e9)
    flags = ("--rho", RHO, "--period", 3.6, "--grid", "4096x4096", "-o", "x.h5")
    assert "needs about 41.1 GB of memory, and there are 16" in cli("torus", *flags, status=2).err
    assert not list(tmp_path.iterdir())


def test_a_grid_that_would_grow_too_far_is_the_cause_of_the_failure(monkeypatch):
    monkeypatch.setattr(room, "_SURE_TO_FIT", 0)
    monkeypatch.setattr(memory, "capacity", lambda sharers: 5e5)
    with pytest.raises(hpctori.Failure, match=r"grid-limit: a grid of \d+x\d+ needs about .* of memory"):
        hpctori.compute_torus(rho=RHO, period=3.6)
