"""One continuation that keeps a torus at each value of a parameter."""

import numpy as np
import pytest

import hpctori
from hpctori.campaign import tasks
from hpctori.errors import Failure, Interrupted, Outcome
from hpctori.store.folder import Folder
from hpctori.validation.invariance import invariance_errors
from tests.support.solvable import assert_exact, solvable
from tests.support.studies import RESONANT, RHO, assert_identical, write_config

VALUES = [0.03, 0.0, 0.01, 0.04, 0.02]
FAMILY = {"rho": [RHO], "period": [3.5, 3.6]}
SWEEP = {"system": {"name": "sun-earth", "eccentricity": VALUES}, "family": FAMILY}


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    return hpctori.run(SWEEP, tmp_path_factory.mktemp("sweep"))


def test_each_torus_has_an_id_at_each_value_and_is_the_one_that_is_computed_alone(sweep):
    table = sweep.table()
    assert [(row["T"], row["parameters"]["e"]) for row in table] == [(T, e) for T in (3.5, 3.6) for e in VALUES]
    assert sweep.counts() == {"planned": 10, "circular": 10, "lifted": 10, "failed": 0, "pending": 0}
    for torus in (3, 6, 9):
        found = sweep.torus(torus)
        alone = hpctori.compute_torus(rho=RHO, period=found.period, eccentricity=VALUES[torus % 5])
        assert (found.parameters, found.multiplier) == (alone.parameters, pytest.approx(alone.multiplier, rel=1e-6))
        assert sweep.torus(torus, circular=True).period == found.period
    assert invariance_errors(sweep.torus(8))[0] < 1e-9


def test_a_later_value_costs_less_than_a_lift_from_the_circular_torus(sweep, tmp_path):
    hpctori.run(SWEEP | {"system": {"name": "sun-earth", "eccentricity": 0.04}}, tmp_path)
    onward, alone = Folder(sweep.path).read().lifted[8].record, Folder(tmp_path).read().lifted[1].record
    assert onward.spent < 0.7 * alone.spent


def test_shards_and_restarts_give_the_same_bits(cli, sweep, tmp_path, monkeypatch):
    write_config(tmp_path / "x.toml", SWEEP)
    cli("run", "x.toml", "-o", "run", "--shard", "1/2")
    assert hpctori.load("run").ids() == [5, 6, 7, 8, 9]
    lifted = tasks.Tasks.lifted

    def stopping(self, member, *rest):
        if member.id == 0:
            raise Interrupted
        return lifted(self, member, *rest)

    with monkeypatch.context() as patch:
        patch.setattr(tasks.Tasks, "lifted", stopping)
        cli("resume", "run", status=75)
    assert hpctori.load("run").ids()[:3] == [1, 2, 4]
    assert "Lifted, of 2, by e: 2 at 0, 2 at 0.01" in cli("resume", "run").out
    assert_identical(hpctori.load("run"), sweep)


def test_a_resonance_ends_a_sweep_at_fixed_frequencies_and_says_where(tmp_path):
    system, family = SWEEP["system"] | {"eccentricity": [1e-6, 0.02, 0.03]}, {"rho": RESONANT[1], "period": RESONANT[3]}
    first, failed, beyond = hpctori.run({"system": system, "family": family}, tmp_path).table()
    assert [row["outcome"] for row in (first, failed, beyond)] == ["lifted", "resonance", "resonance"]
    assert (failed["finding"]["reached"] >= 1e-6, "stopped_at" in failed["finding"]) == (True, False)
    assert beyond["finding"]["stopped_at"] == {"e": 0.02}
    assert beyond["detail"].startswith("not tried, as the sweep failed at e = 0.02: the resonance")


def test_a_doubtful_failure_is_stepped_over_and_has_the_torus_before_it_as_its_furthest(tmp_path, monkeypatch):
    reach = tasks.Routes.reach

    def failing(routes, candidate):
        if routes.study.problem.target["e"] == 0.02:
            raise Failure(Outcome.NO_CONVERGENCE, reason="diverges")
        return reach(routes, candidate)

    monkeypatch.setattr(tasks.Routes, "reach", failing)
    table = hpctori.run(SWEEP | {"family": FAMILY | {"period": 3.5}}, tmp_path).table()
    assert [row["outcome"] for row in table] == ["lifted"] * 4 + ["no-convergence"]
    assert table[4]["eccentricity_reached"] == 0.01


def test_a_parameter_of_ones_own_model_on_both_sides_of_its_start(tmp_path):
    family = {"kind": "equilibrium", "state": [0] * 6, "orbit_size": 0.5, "amplitude": 0.2}
    system = {"model": "solvable", "parameters": {"size": {"from": -0.06, "to": 0.06, "count": 4}}}
    result = hpctori.run({"system": system, "family": family}, tmp_path, model=solvable(3, 1))
    assert [result.torus(i).parameters["size"] for i in range(4)] == pytest.approx([-0.06, -0.02, 0.02, 0.06])
    for torus in map(result.torus, range(4)):
        assert_exact(torus)
        assert torus.amplitude == pytest.approx(0.2, rel=1e-2)


def test_a_parameter_that_is_no_forcing_goes_on_from_its_first_value(tmp_path):
    ratios = [3.04e-6, 3.06e-6, 3.02e-6]
    config = {"system": {"parameters": {"mu": ratios, "e": 0.01}}, "family": FAMILY | {"period": 3.6}}
    result = hpctori.run(config, tmp_path)
    alone = hpctori.compute_torus(mu=ratios[1], eccentricity=0.01, rho=RHO, period=3.6)
    assert [result.torus(i).parameters["mu"] for i in range(3)] == ratios
    assert result.torus(1).multiplier == pytest.approx(alone.multiplier, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"kind": "halo", "point": "L2", "period": "6.5624d", "amplitude": [0, "500km"]},
        {"kind": "halo", "point": "L1", "az": "20000km", "amplitude": 0},
        {"ay": "10000km", "az": "8000km"},
    ],
    ids=["nrho", "halo-by-size", "lissajous-by-size"],
)
def test_a_named_torus_keeps_its_name_at_each_value(tmp_path, keys):
    system = {"name": "earth-moon", "eccentricity": {"from": 0.02, "to": 0.05, "count": 4}}
    result = hpctori.run({"system": system, "family": keys}, tmp_path / "sweep")
    alone = hpctori.run({"system": system | {"eccentricity": 0.05}, "family": keys}, tmp_path / "alone")
    assert result.counts()["failed"] == 0
    for torus in alone.ids():
        swept, expected = (hpctori.describe(own) for own in (result.torus(4 * torus + 3), alone.torus(torus)))
        assert [swept[key] for key in ("ay", "az", "period")] == pytest.approx(
            [expected[key] for key in ("ay", "az", "period")], rel=2e-3
        )


@pytest.mark.parametrize(
    ("system", "message"),
    [
        ({"eccentricity": [0.01, 0.02], "parameters": {"mu": [1e-3, 2e-3]}}, "only one parameter can be swept"),
        ({"eccentricity": [0.01, 0.02], "parameters": {"e": 0.03}}, "not both"),
        ({"eccentricity": [0.01, 0.02, 0.01]}, "the value 0.01 twice"),
        ({"eccentricity": [0.01, 1.2, 0.02]}, "eccentricity = 1.2 is outside"),
        ({"eccentricity": []}, "system.eccentricity"),
        ({"eccentricity": {"from": 0.01, "to": 0.02}}, "system.eccentricity.count is missing"),
        ({"eccentricity": {"from": 0.01, "to": 0.02, "count": 2000}}, "the limit is 1000"),
        ({"parameters": {"e": {"from": 0.01, "to": 0.02, "step": 2}}}, "a range has from, to, count"),
        ({"parameters": {"sun": [0.1, 0.2]}}, "has no parameter 'sun'"),
    ],
)
def test_a_faulty_sweep_is_refused_before_any_work(tmp_path, system, message):
    with pytest.raises(hpctori.InputError, match=message):
        hpctori.run({"system": {"name": "sun-earth"} | system, "family": FAMILY}, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_one_torus_cannot_be_swept():
    with pytest.raises(hpctori.InputError, match="asks for 2 tori"):
        hpctori.compute_torus(rho=RHO, period=3.6, eccentricity=[0.01, 0.02])


def test_its_pictures(cli, sweep, family):
    norms = hpctori.plots.plot_sweep(sweep, 7).axes[1].lines[2]
    expected = sorted((row["parameters"]["e"], row["diagnostics"]["sobolev"][2]) for row in sweep.table()[5:])
    np.testing.assert_array_equal(norms.get_xydata(), expected)
    np.testing.assert_array_equal(hpctori.plots.plot_sweep(sweep).axes[0].lines[0].get_ydata(), [100] * 5)
    assert hpctori.plots.plot_atlas(sweep, "torsion").axes[0].get_title() == "2 of 2 tori lifted to e = 0.04"
    cli("plot", "sweep", sweep.path, "-o", "sweep.png")
    assert "no torus 10" in cli("plot", "sweep", sweep.path, "--torus", 10, "-o", "x.png", status=2).err
    assert "is no sweep" in cli("plot", "sweep", family.path, "-o", "x.png", status=2).err
