"""A study that grows from earlier results."""

import shutil

import numpy as np
import pytest

import hpctori
from hpctori.campaign import tasks
from hpctori.errors import Interrupted
from hpctori.store.folder import Folder
from tests.support.studies import (
    BIN,
    NRHO_CSV,
    PROJECT,
    RESONANT,
    RHO,
    assert_identical,
    assert_same_tori,
    execute,
    mpiexec,
    stored_bytes,
    write_config,
)


def study(rho=(RHO,), step=0.08, system=(), **solver):
    family = {"rho": list(rho), "period_step": step}
    return {"system": {"name": "sun-earth", **dict(system)}, "family": family, "solver": solver}


GROWN = study([0.0934, RHO], 0.04)


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    result = hpctori.run(study(), tmp_path_factory.mktemp("first"))
    before = stored_bytes(result.path)
    yield result
    assert stored_bytes(result.path) == before


@pytest.fixture(scope="module")
def grown(tmp_path_factory, first):
    return hpctori.run(GROWN, tmp_path_factory.mktemp("grown"), from_=first)


def spent(result):
    return sum(entry.record.spent for entry in Folder(result.path).read().lifted.values() if not entry.record.taken)


def test_a_step_puts_the_tori_at_its_multiples(first):
    assert [row["T"] for row in first.table()] == [3.52, 3.6, 3.68, 3.76, 3.84]
    with pytest.raises(hpctori.InputError, match="leaves no torus"):
        hpctori.run(study(step=10), first.path.parent / "none")
    with pytest.raises(hpctori.InputError, match="over the limit"):
        hpctori.run(study(step=1e-300), first.path.parent / "none")


def test_a_new_row_and_a_finer_step_take_the_old_tori_as_they_are(cli, first, grown, tmp_path):
    taken = [row for row in grown.table() if row["taken"]]
    assert [(row["rho"], row["T"]) for row in taken] == [(row["rho"], row["T"]) for row in first.table()]
    for old, row in enumerate(taken):
        for circular in (False, True):
            np.testing.assert_array_equal(grown.torus(row["id"], circular).K, first.torus(old, circular).K)
    assert [cli("status", own.path, "--json").json()["taken"] for own in (first, grown)] == [0, 5]
    assert_same_tori(grown.table(), hpctori.run(GROWN, tmp_path).table(), rel=1e-6)


def test_tori_between_the_old_ones_start_from_them(first, tmp_path):
    config = study() | {"family": {"rho": RHO, "period": [3.63, 3.66]}}
    near, fresh = (hpctori.run(config, tmp_path / str(len(own)), from_=own) for own in ([first], []))
    assert (spent(near) < spent(fresh), "taken" in near.counts()) == (True, False)
    assert_same_tori(near.table(), fresh.table(), rel=1e-6)


def test_a_higher_eccentricity_goes_on_from_the_lifted_tori(first, tmp_path):
    config = study(system={"eccentricity": 0.0184})
    raised, fresh = hpctori.run(config, tmp_path / "raised", from_=first.path), hpctori.run(config, tmp_path / "fresh")
    assert (spent(raised) < 0.8 * spent(fresh), "taken" in raised.counts()) == (True, False)
    assert_same_tori(raised.table(), fresh.table(), rel=1e-6)


def test_a_sweep_takes_the_value_that_is_there_and_gives_it_back(first, tmp_path):
    values = [0.01, first.header.target["e"], 0.02]
    sweep = hpctori.run(study(system={"eccentricity": values}), tmp_path / "sweep", from_=first)
    assert [row["taken"] for row in sweep.table()] == [False, True, False] * 5
    assert hpctori.run(study(system={"eccentricity": 0.02}), tmp_path / "one", from_=sweep).counts()["taken"] == 5


@pytest.mark.parametrize(
    ("solver", "taken"),
    [({"tolerance": 1e-12}, 0), ({"tolerance": 1e-7}, 1), ({"grid": [48, 16]}, 0), ({"segments": 6}, 0)],
)
def test_only_a_torus_that_meets_the_new_settings_is_taken(first, tmp_path, solver, taken):
    result = hpctori.run(study(**solver) | {"family": {"rho": RHO, "period": 3.6}}, tmp_path, from_=first)
    torus = result.torus()
    assert result.counts().get("taken", 0) == taken
    assert max(torus.torus_error, result.torus(circular=True).torus_error) < solver.get("tolerance", 1e-9)
    assert (list(torus.grid), torus.segments) == (solver.get("grid", list(torus.grid)), solver.get("segments", 4))
    assert torus.multiplier == pytest.approx(first.torus(1).multiplier, rel=1e-6)


def test_several_results_each_give_what_they_have_though_their_segments_differ(first, tmp_path):
    def at(periods, eccentricity, **solver):
        return study(system={"eccentricity": eccentricity}, **solver) | {"family": {"rho": RHO, "period": periods}}

    other = hpctori.run(at([3.6, 3.62], 0.018, segments=6), tmp_path / "other")
    result = hpctori.run(
        at([3.6, 3.61, 3.62], [first.header.target["e"], 0.018, 0.02]), tmp_path / "both", from_=[first, other]
    )
    assert result.counts()["lifted"] == 9
    assert [row["id"] for row in result.table() if row["taken"]] == [0, 1, 7]


def test_a_failure_stands_until_a_setting_changes(tmp_path):
    config = study() | {"family": {"rho": RESONANT[1], "period": RESONANT[3]}}
    failed = hpctori.run(config, tmp_path / "failed")
    (again,) = hpctori.run(config, tmp_path / "again", from_=failed).table()
    assert (again["outcome"], again["taken"], again["cpu_seconds"]) == ("resonance", True, 0)
    (bolder,) = hpctori.run(config | {"solver": {"max_bend": 0.6}}, tmp_path / "bolder", from_=failed).table()
    assert (bolder["taken"], bolder["circular_cpu_seconds"], bolder["cpu_seconds"] > 0) == (False, 0, True)


def test_shards_and_restarts_remember_where_to_look_even_if_all_is_moved(cli, first, grown, tmp_path, monkeypatch):
    shutil.copytree(first.path, tmp_path / "here/first")
    write_config(tmp_path / "here/x.toml", GROWN)
    cli("run", "here/x.toml", "-o", "here/out", "--from", "here/first", "--stage", "circular", "--shard", "0/2")
    (tmp_path / "here").rename("there")
    with monkeypatch.context() as patch:
        patch.setattr(tasks.Tasks, "lifted", lambda *_: (_ for _ in ()).throw(Interrupted()))
        cli("resume", "there/out", "--shard", "1/2", status=75)
    for shard in ("0/2", "1/2"):
        cli("resume", "there/out", "--shard", shard)
    assert "5 taken" in cli("merge", "there/out").out
    assert_identical(hpctori.load("there/out"), grown)


def test_if_the_earlier_result_is_gone_the_rest_is_computed(cli, first, tmp_path):
    shutil.copy(first.path / "atlas.h5", "old.h5")
    write_config(tmp_path / "x.toml", study() | {"run": {"from": "old.h5", "stage": "plan"}})
    assert "Go on with: hpctori resume out" in cli("run", "x.toml", "-o", "out").out
    (tmp_path / "old.h5").unlink()
    ended = cli("resume", "out")
    assert ("old.h5 is gone" in ended.err, "5 lifted, 0 failed, 0 pending\n" in ended.out) == (True, True)


@pytest.mark.slow
@pytest.mark.parametrize("group_size", [1, 2])
def test_on_ranks(first, grown, tmp_path, group_size):
    config = write_config(tmp_path / "x.toml", GROWN)
    flags = "-o", tmp_path / "out", "--from", first.path, "--group-size", group_size
    assert "5 taken" in execute(*mpiexec(2), BIN / "hpctori", "run", config, *flags).stdout
    assert_same_tori(hpctori.load(tmp_path / "out").table(), grown.table(), rel=1e-6)


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_every_format_can_be_grown_from(tmp_path, version):
    old = hpctori.load(PROJECT / f"tests/data/format-{version}.h5")
    result = hpctori.run(old.config, tmp_path, from_=old)
    assert result.counts()["taken"] == old.counts()["lifted"]
    for torus in old.ids():
        np.testing.assert_array_equal(result.torus(torus).K, old.torus(torus).K)
        assert result.table()[torus]["diagnostics"]["torsion"] > 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "more"),
    [
        ({"ay": "10000km", "az": "8000km"}, {"ay": ["9000km", "10000km"]}),
        ({"kind": "halo", "point": "L1", "az": "20000km", "amplitude": 0}, {"az": ["15000km", "20000km"]}),
        ({"kind": "catalogue", "orbit": "nrho.csv", "amplitude": 0.001}, {"amplitude": [0.0005, 0.001]}),
    ],
    ids=["sizes", "classical", "catalogue"],
)
def test_each_kind_finds_its_tori_again(tmp_path, monkeypatch, keys, more):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "nrho.csv").write_text(NRHO_CSV)
    system = {"name": "earth-moon", "eccentricity": 0.01}
    old = hpctori.run({"system": system, "family": keys}, "old")
    new = hpctori.run({"system": system, "family": keys | more}, "new", from_="old")
    assert [(row["outcome"], row["taken"]) for row in new.table()] == [("lifted", False), ("lifted", True)]
    np.testing.assert_array_equal(new.torus(1).K, old.torus().K)


def test_a_result_that_cannot_serve_is_refused_before_any_work(cli, first, tmp_path):
    write_config(tmp_path / "x.toml", study())
    write_config(tmp_path / "moon.toml", study(system={"name": "earth-moon"}))
    write_config(tmp_path / "circular.toml", study(system={"model": "circular"}))
    first.torus(0).save("saved.h5")
    data = bytearray((first.path / "atlas.h5").read_bytes())
    (tmp_path / "cut.h5").write_bytes(data[: len(data) // 2])
    data[len(data) // 2] ^= 1
    (tmp_path / "flipped.h5").write_bytes(data)
    for config, source, message in [
        ("moon.toml", first.path, "is of another system: its circular tori have mu = 3.04"),
        ("circular.toml", first.path, "is of the model 'elliptic', and this study is of 'circular'"),
        ("x.toml", "saved.h5", "Torus.save"),
        ("x.toml", "cut.h5", "damaged"),
        ("x.toml", "flipped.h5", "fail their checksums"),
        ("x.toml", "nowhere", "does not exist"),
        ("x.toml", "x.toml", "not an hpctori result"),
    ]:
        assert message in cli("run", config, "-o", "out", "--from", source, status=2).err
        assert not (tmp_path / "out").exists()
    for source in (first.path, first.path / "atlas.h5"):
        assert "must not change" in cli("run", "x.toml", "-o", first.path, "--from", source, status=2).err
    assert f"--from {first.path}" in cli("run", "circular.toml", "-o", first.path, status=2).err


def test_a_result_with_no_row_in_common_is_pointed_out(cli, first, tmp_path):
    write_config(tmp_path / "x.toml", study() | {"family": {"point": "L2", "rho": RHO, "tori": 1}})
    assert (
        "no earlier result has a row" in cli("run", "x.toml", "-o", "out", "--from", first.path, "--stage", "plan").err
    )
