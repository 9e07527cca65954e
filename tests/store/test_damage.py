"""Damaged files lose what is damaged and no more, and files that are only hard to read lose nothing."""

import errno
import os
import random
import shutil
import zlib
from contextlib import suppress
from pathlib import Path

import h5py
import pytest

import hpctori
from hpctori.errors import DamagedFile
from hpctori.store import disk
from hpctori.store.checksums import mended
from hpctori.store.layout import DATASETS
from hpctori.store.reading import read_file
from tests.support.studies import PROJECT, SMALL_FAMILY, assert_same_tori, stored_bytes, write_config


def sample(version):
    return PROJECT / f"tests/data/format-{version}.h5"


def extent(path, name):
    with h5py.File(path) as file:
        start = file[name].id.get_offset() or 0
        return range(start, start + file[name].id.get_storage_size())


def flipped(data, place, bit=0):
    return data[:place] + bytes([data[place] ^ 1 << bit]) + data[place + 1 :]


def readable(path):
    """The header, and each entry whose numbers load."""
    with suppress(hpctori.InputError):
        stored = read_file(path)
        found = {"header": stored.header}
        for name, entries in stored.sections.items():
            for entry in entries:
                with suppress(DamagedFile):
                    found[name, entry.record.id] = repr(entry.record), entry.loaded().load().tobytes()
        return found
    return {}


@pytest.fixture
def folder(family, tmp_path):
    return shutil.copytree(family.path, tmp_path / "run")


def test_a_checksum_finds_any_one_flipped_bit_and_is_not_fooled_by_two():
    draws = random.Random(0)
    for length in (1, 2, 5, 376, 5000):
        data = draws.randbytes(length)
        for _ in range(30):
            place, bit = draws.randrange(length), draws.randrange(7)
            once = flipped(data, place, bit)
            assert mended(once, zlib.crc32(data)) == data
            assert mended(flipped(once, draws.randrange(length), 7), zlib.crc32(data)) is None


@pytest.mark.parametrize("version", [1, 2])
def test_flips_in_the_metadata_of_hdf5_are_never_misread_and_now_lose_nothing(tmp_path, version):
    data, sound, draws = sample(version).read_bytes(), readable(sample(version)), random.Random(version)
    ours = {place for name in DATASETS + ("layout",) * (version > 1) for place in extent(sample(version), name)}
    metadata = [place for place in range(len(data)) if place not in ours and any(data[max(0, place - 4) : place + 4])]
    for place in draws.sample(metadata, 350):
        (tmp_path / "x.h5").write_bytes(flipped(data, place, draws.randrange(8)))
        found = readable(tmp_path / "x.h5")
        assert found == (sound if version > 1 else {key: sound[key] for key in found}), place


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("name", ["header", "plan/table", "circular/table", "lifted/table"])
def test_a_flip_in_the_header_or_a_table_is_reported_and_undone(tmp_path, caplog, version, name):
    data, draws = sample(version).read_bytes(), random.Random(0)
    for place in draws.sample(extent(sample(version), name), 15):
        (tmp_path / "x.h5").write_bytes(flipped(data, place, draws.randrange(8)))
        assert readable(tmp_path / "x.h5") == readable(sample(version))
    assert hpctori.load(tmp_path / "x.h5").table() == hpctori.load(sample(version)).table()
    assert f"checksum of /{name}" in caplog.text


def test_a_flip_in_the_numbers_of_a_torus_is_noticed(tmp_path):
    (tmp_path / "x.h5").write_bytes(flipped(sample(2).read_bytes(), extent(sample(2), "lifted/data")[9]))
    with pytest.raises(hpctori.InputError, match="checksum"):
        hpctori.load(tmp_path / "x.h5").torus()


@pytest.mark.parametrize("version", [1, 2])
def test_a_file_cut_anywhere_keeps_the_tori_before_the_cut(tmp_path, version):
    data, sound = sample(version).read_bytes(), readable(sample(version))
    ends = {(name, 0): extent(sample(version), f"{name}/data").stop for name in ("circular", "lifted")}
    for length in [*range(0, len(data), 997), *(end + step for end in ends.values() for step in (-1, 0))]:
        (tmp_path / "x.h5").write_bytes(data[:length])
        found = readable(tmp_path / "x.h5")
        assert found == {key: sound[key] for key in found}
        assert [key in found for key in ends] == [end <= length for end in ends.values()]


def test_a_lone_file_that_has_lost_a_table_is_refused(tmp_path):
    data, table = sample(1).read_bytes(), extent(sample(1), "lifted/table")
    (tmp_path / "x.h5").write_bytes(data[: table.start] + bytes(len(table)) + data[table.stop :])
    with pytest.raises(hpctori.InputError, match="checksum of /lifted/table"):
        hpctori.load(tmp_path / "x.h5")


def test_a_file_that_another_program_has_compressed_is_sound(tmp_path):
    with h5py.File(sample(1)) as source, h5py.File(tmp_path / "x.h5", "w") as copy:
        copy.attrs.update(source.attrs)
        for name in DATASETS:
            packing = "gzip" if len(source[name]) else None
            copy.create_dataset(name, data=source[name][()], compression=packing).attrs.update(source[name].attrs)
    assert (read_file(tmp_path / "x.h5").faults, readable(tmp_path / "x.h5")) == ([], readable(sample(1)))


def zeroed(data, places):
    return data[: places.start] + bytes(len(places)) + data[places.stop :]


DAMAGE = {
    "a bit of a table": (lambda data, at: flipped(data, at("lifted/table")[300]), []),
    "a row of a table": (
        lambda data, at: zeroed(data, at("lifted/table")[len(at("lifted/table")) // 5 + 20 :][:100]),
        [1],
    ),
    "the last byte": (lambda data, at: data[:-1], []),
    "the last torus": (lambda data, at: data[: at("lifted/data").stop - 1], [4]),
    "a lifted torus": (lambda data, at: flipped(data, at("lifted/data")[5]), [0]),
    "a circular torus": (lambda data, at: flipped(data, at("circular/data")[-5]), [4]),
    "metadata and header": (lambda data, at: zeroed(data, range(at("header").stop)), []),
    "everything": (lambda data, at: data[:3000], [0, 1, 2, 3, 4]),
}


@pytest.mark.parametrize("what", DAMAGE)
def test_damage_is_reported_and_only_what_was_lost_is_recomputed(family, folder, caplog, what):
    atlas, (damage, lost) = folder / "atlas.h5", DAMAGE[what]
    atlas.write_bytes(damaged := damage(atlas.read_bytes(), lambda name: extent(atlas, name)))
    table = hpctori.run(SMALL_FAMILY, folder).table()
    assert "damaged" in caplog.text
    assert [path.read_bytes() for path in folder.glob("*.damaged")] == [damaged]
    assert_same_tori(table, family.table(), rel=1e-12)
    assert [new["id"] for new, old in zip(table, family.table(), strict=True) if new != old] == lost
    assert readable(atlas).keys() == readable(family.path / "atlas.h5").keys()


@pytest.mark.parametrize("atlas_too", [False, True])
def test_a_lost_plan_is_restored(family, folder, atlas_too):
    (folder / "plan.h5").write_bytes((folder / "plan.h5").read_bytes()[:3000])
    if atlas_too:
        (folder / "atlas.h5").unlink()
    assert_same_tori(hpctori.run(SMALL_FAMILY, folder).table(), family.table(), rel=1e-12)
    assert hpctori.load(folder / "plan.h5").counts()["planned"] == 5


@pytest.mark.parametrize("number", [errno.EACCES, errno.ESTALE, errno.EIO, errno.EMFILE])
@pytest.mark.parametrize("verb", ["resume", "merge", "status"])
def test_a_file_that_cannot_be_read_is_an_error_and_stays(cli, folder, monkeypatch, number, verb):
    before, opening = stored_bytes(folder), Path.open

    def refusing(path, *arguments, **options):
        if path.name == "atlas.h5":
            raise OSError(number, os.strerror(number))
        return opening(path, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(disk, "_PAUSES", (0, 0))
        patch.setattr(Path, "open", refusing)
        assert f"atlas.h5: {os.strerror(number)}" in cli(verb, folder, status=2).err
    assert stored_bytes(folder) == before


@pytest.mark.parametrize("fault", ["stale", "short"])
def test_one_bad_read_anywhere_changes_nothing(family, folder, monkeypatch, fault):
    before, read, reads = stored_bytes(folder), os.pread, []

    def flaky(*arguments):
        reads.append(1)
        if len(reads) == unlucky and fault == "stale":
            raise OSError(errno.ESTALE, "Stale file handle")
        return b"" if len(reads) == unlucky else read(*arguments)

    monkeypatch.setattr(os, "pread", flaky)
    unlucky = 0
    hpctori.run(SMALL_FAMILY, folder)
    for unlucky in random.Random(0).sample(range(1, len(reads)), 30):  # noqa: B007
        reads.clear()
        assert hpctori.run(SMALL_FAMILY, folder).table() == family.table()
    assert stored_bytes(folder) == before


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_file_that_a_notebook_holds_open_is_sound(family, folder, mode):
    with h5py.File(folder / "atlas.h5", mode):
        assert hpctori.run(SMALL_FAMILY, folder).table() == family.table()
        assert hpctori.load(folder / "atlas.h5").torus(3).period == family.torus(3).period
    assert not list(folder.rglob("*.damaged"))


def test_a_merge_does_not_pass_over_a_damaged_row(cli, family):
    config = write_config("x.toml", SMALL_FAMILY)
    for shard in ("0/2", "1/2"):
        cli("run", config, "-o", "out", "--shard", shard)
    (row,) = Path("out/checkpoints").glob("row-0-*")
    row.write_bytes(row.read_bytes()[:3000])
    for _ in range(2):
        assert "3 have lost their circular torus" in cli("merge", "out", status=1).err
    assert not Path("out/atlas.h5").exists()
    cli("resume", "out")
    assert hpctori.load("out/atlas.h5").counts() == family.counts()
