"""Tori that start from their lifted neighbours."""

import shutil
from itertools import islice

import numpy as np
import pytest

import hpctori
from hpctori.campaign import planning, tasks
from hpctori.errors import Interrupted
from hpctori.store.folder import Folder
from tests.support.studies import RHO, assert_identical, write_config

ROW = {"system": {"name": "sun-earth"}, "family": {"rho": RHO, "period": np.linspace(3.6, 3.7, 21).tolist()}}
BLOCK = 10


@pytest.fixture(scope="module")
def row(tmp_path_factory):
    return hpctori.run(ROW, tmp_path_factory.mktemp("row"))


def test_neighbours_save_work_and_change_no_torus(row):
    spent = [entry.record.spent for _, entry in sorted(Folder(row.path).read().lifted.items())]
    assert max(spent[3:BLOCK]) < 0.6 * min(spent[::BLOCK])
    alone = hpctori.compute_torus(rho=RHO, period=row.torus(5).period)
    assert row.torus(5).multiplier == pytest.approx(alone.multiplier, rel=1e-7)


def test_a_shard_is_every_nth_block_and_gives_the_same_bits(cli, tmp_path, row):
    write_config(tmp_path / "row.toml", ROW)
    cli("run", "row.toml", "-o", "run", "--shard", "0/2")
    assert hpctori.load("run").ids() == [*range(BLOCK), *range(2 * BLOCK, 21)]
    assert "shards: 1/2" in cli("merge", "run", status=1).err
    cli("resume", "run", "--shard", "1/2")
    cli("merge", "run")
    assert_identical(hpctori.load("run"), row)


def test_so_does_a_restart_within_a_block(tmp_path, monkeypatch, row):
    lifted = tasks.Tasks.lifted

    def stopping(self, member, *rest):
        if member.id == BLOCK + 4:
            raise Interrupted
        return lifted(self, member, *rest)

    with monkeypatch.context() as patch, pytest.raises(Interrupted):
        patch.setattr(tasks.Tasks, "lifted", stopping)
        hpctori.run(ROW, tmp_path)
    assert_identical(hpctori.run(ROW, tmp_path), row)


def test_and_a_restart_between_the_circular_tori_of_a_block(tmp_path, monkeypatch, row):
    circular = tasks.Tasks.circular

    def stopping(self, *arguments):
        yield from islice(circular(self, *arguments), BLOCK + 4)
        raise Interrupted

    with monkeypatch.context() as patch, pytest.raises(Interrupted):
        patch.setattr(tasks.Tasks, "circular", stopping)
        hpctori.run(ROW, tmp_path)
    assert len(Folder(tmp_path).read().circular) == BLOCK + 4
    assert_identical(hpctori.run(ROW, tmp_path), row)


def test_a_folder_that_was_split_by_single_tori_stays_so(cli, tmp_path, monkeypatch):
    """As format version 1 split it. Even the loss of its plan must not deal the tori out anew."""
    write_config(tmp_path / "row.toml", ROW)
    with monkeypatch.context() as patch:
        patch.setattr(planning, "block_length", lambda *_: 1)
        cli("run", "row.toml", "-o", "run", "--shard", "0/2")
    shutil.move(tmp_path / "run/plan.h5", tmp_path)
    cli("run", "row.toml", "-o", "run", "--shard", "1/2")
    cli("merge", "run")
    assert hpctori.load("run").counts()["lifted"] == 21
