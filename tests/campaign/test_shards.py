import os

import pytest

import hpctori
from hpctori.campaign import shards
from hpctori.campaign.shards import Shard
from hpctori.runtime.parallel.slurm import ArrayTask
from hpctori.store.folder import Folder
from tests.support.studies import SMALL_FAMILY, assert_same_tori, write_config


@pytest.fixture
def in_array(monkeypatch):
    def enter(index, indices, step=1):
        values = {"ID": index, "MIN": min(indices), "MAX": max(indices), "COUNT": len(indices), "STEP": step}
        for key, value in values.items():
            monkeypatch.setenv(f"SLURM_ARRAY_TASK_{key}", str(value))

    return enter


def split(path, *counts):
    (folder := Folder(path)).create()
    for age, count in enumerate(counts):
        shards.take(folder, Shard(0, count)).close()
        os.utime(folder.locks / f"shard-0-of-{count}", (age, age))
    return folder


def run_array(folder, indices, left, step=1):
    """One task after another, each of which finishes its shard before the next starts."""
    chosen, left = [], set(left)
    for index in indices:
        task = ArrayTask(index, min(indices), max(indices), len(indices), step)
        chosen.append(shard := shards.shard_of(task, folder, left.copy))
        shards.take(folder, shard).close()
        left -= set(filter(shard.holds, left))
    return " ".join(map(str, chosen))


@pytest.mark.parametrize(
    ("counts", "indices", "left", "expected"),
    [
        ((), [0, 1, 2], range(8), "0/3 1/3 2/3"),
        ((), [1, 2, 3], range(8), "0/3 1/3 2/3"),
        ((8,), [3, 7], [3, 7], "3/8 7/8"),
        ((8,), [3], [3, 7], "3/8"),
        ((8,), [0], [0, 7], "0/8"),
        ((8,), [0, 1], [0, 1, 7], "0/8 1/8"),
        ((8,), [1, 2, 3], [1, 2, 3], "1/8 2/8 3/8"),
        ((8,), [4, 5], [5], "4/8 5/8"),
        ((8,), [0, 1, 2], [2, 7], "0/3 1/3 2/3"),
        ((3,), [1, 2, 3], [1], "0/3 1/3 2/3"),
        ((2,), [0, 1, 2], [1], "0/3 1/3 2/3"),
        ((16, 4, 1), [1, 3], [1, 3], "1/4 3/4"),
    ],
)
def test_which_shards_an_array_means(tmp_path, counts, indices, left, expected):
    assert run_array(split(tmp_path, *counts), indices, left) == expected


@pytest.mark.parametrize("counts", [(), (4,)])
def test_uneven_indices_that_name_no_shards_are_refused(tmp_path, counts):
    with pytest.raises(hpctori.InputError, match="--shard"):
        run_array(split(tmp_path, *counts), [3, 7], [3])


def test_the_shards_that_a_merge_names_can_be_submitted_again(cli, family, in_array):
    config = write_config("x.toml", SMALL_FAMILY)
    cli("run", config, "-o", "out", "--shard", "1/4")
    cli("resume", "out", "--shard", "2/4")
    refusal = cli("merge", "out", status=1).err
    assert "shards: 0/4, 3/4" in refusal
    assert "--array=0,3 " in refusal
    for index, pending in ((3, 2), (0, 0)):
        in_array(index, [0, 3])
        cli("run", config, "-o", "out")
        assert hpctori.load("out").counts()["pending"] == pending
    cli("merge", "out")
    assert_same_tori(hpctori.load("out/atlas.h5").table(), family.table(), rel=1e-12)


def test_a_shard_that_comes_from_an_array_is_announced(cli, in_array):
    in_array(12, [10, 12, 14], step=2)
    printed = cli("run", write_config("x.toml", SMALL_FAMILY), "-o", "out")
    assert "only shard 1/3" in printed.out
    assert "computes shard 1/3" in printed.err
    assert "--shard 0/1" in printed.err
    assert "5 lifted" in cli("resume", "out", "--shard", "0/1").out
