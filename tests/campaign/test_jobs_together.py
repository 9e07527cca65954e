"""Jobs on one folder, with no lock between them. Each test runs a second job at a chosen point of the first."""

import errno
import fcntl
import os
import shutil

import pytest

import hpctori
from hpctori.campaign import checkpoints, merge, planning
from hpctori.campaign.job import JobOptions, run_job
from hpctori.campaign.shards import Shard
from hpctori.campaign.tasks import Tasks
from hpctori.compute.study import Study
from hpctori.request.config import parse_config
from hpctori.runtime.parallel.stopping import StopRequest
from hpctori.store import repair, writing
from hpctori.store.folder import Folder
from tests.support.studies import PAIR, SMALL_FAMILY, assert_same_tori

ONE_FAILS = PAIR | {"family": {"rho": [0.0549], "period": [3.25, 3.437]}, "solver": {"effort": 0.024}}


@pytest.fixture(autouse=True)
def no_locks(monkeypatch):
    monkeypatch.setattr(fcntl, "flock", lambda *_: None)


@pytest.fixture
def job(tmp_path):
    def run(*shard, config=SMALL_FAMILY, **options):
        run_job(Study(parse_config(config)), Folder(tmp_path), JobOptions(shard=Shard(*shard), **options))

    return run


@pytest.fixture
def meanwhile(monkeypatch):
    """Do something just before the first call of a function. The list that it returns is then no longer empty."""

    def arrange(owner, name, action):
        function, done = getattr(owner, name), []

        def delayed(*arguments, **options):
            if not done:
                done.append(True)
                action()
            return function(*arguments, **options)

        monkeypatch.setattr(owner, name, delayed)
        return done

    return arrange


def assert_whole(folder, family):
    atlas = hpctori.load(folder / "atlas.h5")
    assert atlas.counts() == family.counts()
    assert_same_tori(atlas.table(), family.table(), rel=1e-12)
    assert all(atlas.torus(i, circular).segments for i in range(5) for circular in (False, True))
    assert not list(folder.rglob("*.damaged"))


def test_a_slow_shard_that_saves_part_of_a_row_takes_nothing_from_a_fast_one(job, meanwhile, tmp_path, monkeypatch):
    stop = StopRequest()
    monkeypatch.setattr(checkpoints, "INTERVAL", 0.0)
    meanwhile(checkpoints.Checkpoints, "save", lambda: (job(1, 2), stop._note()))
    with pytest.raises(hpctori.Interrupted):
        job(0, 2, stop=stop)
    assert hpctori.load(tmp_path).counts() == {"planned": 5, "circular": 5, "lifted": 2, "failed": 0, "pending": 3}


def test_shards_that_run_together_share_their_rows(job, family, tmp_path, monkeypatch):
    rows, circular = [], Tasks.circular
    monkeypatch.setattr(Tasks, "circular", lambda *given: rows.append(given[1].planned[0].row) or circular(*given))
    save = checkpoints.Checkpoints.save

    def after_the_first_row(self):
        save(self)
        if rows == [0]:
            job(1, 2)

    monkeypatch.setattr(checkpoints.Checkpoints, "save", after_the_first_row)
    job(0, 2)
    job()
    assert rows == [0, 1]
    assert_whole(tmp_path, family)


@pytest.mark.parametrize(
    ("owner", "name"),
    [
        (planning, "write_file"),
        (writing, "publish_new"),
        (Tasks, "lifted"),
        (merge, "write_file"),
        (merge, "move_if_free"),
        (merge, "remove"),
    ],
    ids=["planned", "half-written", "lifting", "about to merge", "merged", "installed"],
)
def test_a_whole_job_may_come_and_go_at_any_stage_of_another(job, meanwhile, family, tmp_path, owner, name):
    happened = meanwhile(owner, name, job)
    job()
    assert happened
    assert_whole(tmp_path, family)
    assert sorted(path.name for path in tmp_path.rglob("*.h5*")) == ["atlas.h5", "plan.h5"]


def test_a_shard_goes_on_when_a_merge_removes_the_rows_that_it_reads(job, meanwhile, family, tmp_path):
    job(0, 2)
    meanwhile(Tasks, "lifted", job)
    job(1, 2)
    assert_whole(tmp_path, family)


def test_a_late_merge_does_not_undo_a_retry(job, tmp_path):
    install, late = merge._install, []

    def overtaken(merged, folder, contents):
        if not late:
            late.append(merged.rename(tmp_path / "out of sight"))
            job(config=ONE_FAILS, retry_effort=1)
            late[0].rename(merged)
        return install(merged, folder, contents)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(merge, "_install", overtaken)
        job(config=ONE_FAILS)
    assert hpctori.load(tmp_path / "atlas.h5").counts()["lifted"] == 2


def test_a_slow_repair_does_not_set_aside_the_atlas_that_another_has_rebuilt(job, meanwhile, family, tmp_path):
    shutil.copytree(family.path, tmp_path, dirs_exist_ok=True)
    (tmp_path / "atlas.h5").write_bytes((tmp_path / "atlas.h5").read_bytes()[:-1])
    meanwhile(repair, "write_file", job)
    job()
    (aside,) = tmp_path.glob("*.damaged")
    aside.unlink()
    assert_whole(tmp_path, family)


def test_of_two_studies_that_start_together_one_is_refused(job, meanwhile, tmp_path):
    meanwhile(planning, "write_file", lambda: job(config=PAIR))
    with pytest.raises(hpctori.InputError, match="another study"):
        job()
    assert hpctori.load(tmp_path).counts()["lifted"] == 2


def test_a_file_system_without_hard_links(job, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(os, "link", refuse)
    job(config=ONE_FAILS)
    job(config=ONE_FAILS, retry_effort=1)
    assert hpctori.load(tmp_path / "atlas.h5").counts()["lifted"] == 2
