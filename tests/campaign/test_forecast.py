"""What a study is foretold to cost. Its time is a matter for the benchmarks."""

import re
import shlex
import shutil
from types import SimpleNamespace

import pytest

import hpctori
from hpctori.campaign import forecast
from hpctori.campaign.sampling import spread_out
from hpctori.compute.study import Study
from hpctori.request.config import parse_config
from tests.support.studies import RHO, SMALL_FAMILY, write_config


def test_a_plan_has_the_counts_and_the_disk_of_the_run_and_writes_nothing(cli, family, tmp_path):
    config = write_config(tmp_path / "x.toml", SMALL_FAMILY)
    figures = cli("plan", config, "--json").json()
    assert (figures["tori"], figures["rows"], list(tmp_path.iterdir())) == (5, 2, [config])
    assert figures["disk_bytes"] == pytest.approx((family.path / "atlas.h5").stat().st_size, rel=0.3)
    assert min(figures["cpu_seconds"], figures["memory_bytes"] / 1e8) > 1


def test_it_suggests_commands(cli, tmp_path):
    system = {"name": "sun-earth", "eccentricity": [0.01, 0.02]}
    write_config(tmp_path / "a b.toml", {"system": system, "family": {"rho": RHO, "period": 3.5}})
    out = cli("plan", "a b.toml").out
    assert "2, in 1 row" in out
    assert shlex.split(re.search(r"as an array +(.*)", out)[1])[:4] == ["./array.sh", "a b.toml", "FOLDER", "1"]


def test_a_faulty_config_is_refused_as_by_a_run():
    with pytest.raises(hpctori.InputError, match="has no row"):
        hpctori.plan(SMALL_FAMILY | {"family": {"rho": [RHO, 0.3], "tori": 4}})


def test_a_torus_that_is_cut_short_counts_for_what_it_has_taken():
    foretold = forecast.Forecast(Study(parse_config(SMALL_FAMILY)))
    foretold.sample(seconds=1e-9, share=0.0)
    assert (foretold.samples, foretold.tori, foretold.longest > 0) == ({}, 5, True)


@pytest.mark.parametrize("count", [1, 2, 7, 144, 1000])
def test_any_first_samples_are_spread_evenly(count):
    order = list(spread_out(count))
    assert sorted(order) == list(range(count))
    assert count < 100 or {5 * place // count for place in order[:8]} == set(range(5))


@pytest.mark.parametrize(("free", "is_warned"), [(2e5, True), (5e6, False)])
def test_a_run_warns_of_a_disk_that_will_not_hold_it(cli, tmp_path, monkeypatch, free, is_warned):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=free))
    write_config(tmp_path / "x.toml", SMALL_FAMILY)
    assert ("may not hold" in cli("run", "x.toml", "-o", "out", "--stage", "plan").err) == is_warned
