"""The HDF5 layout that results and checkpoints share. docs/file-format.md describes it."""

import dataclasses
import json
import zlib
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hpctori.arrays import Array
from hpctori.errors import DamagedFile, InputError
from hpctori.parallel.group import SERIAL, Group
from hpctori.store.atomic import publish, replacing, reserve, storage_error
from hpctori.store.records import SECTIONS, Entry, Header, Record

FORMAT = "hpctori"
FORMAT_VERSION = 1
_TEXT_BYTES = {"outcome": 24, "detail": 160}
_HDF5_ERRORS = (OSError, RuntimeError, KeyError, ValueError, TypeError)

Sections = Mapping[str, Sequence[Entry]]


def is_parallel() -> bool:
    return bool(h5py.get_config().mpi)


def checksum(array: Array) -> int:
    return zlib.crc32(np.ascontiguousarray(array).view(np.uint8).data)


def _lengths(header: Header) -> dict[str, int]:
    internal = header.degrees - 2
    return {
        "rho": internal,
        "half_turn": internal,
        "parameters": len(header.start),
        "grid": internal + len(header.frequencies),
    }


def _table(records: Sequence[Record], header: Header) -> Array:
    lengths = _lengths(header)
    columns: list[tuple[Any, ...]] = []
    for field in dataclasses.fields(Record):
        kind = "<i8" if field.type is int or field.name == "grid" else "<f8"
        if field.name in _TEXT_BYTES:
            columns.append((field.name, f"S{_TEXT_BYTES[field.name]}"))
        elif lengths.get(field.name) != 0:  # HDF5 has no empty arrays
            columns.append((field.name, kind, (lengths[field.name],) if field.name in lengths else ()))
    table = np.zeros(len(records), [*columns, ("offset", "<i8")])
    for name, kind, *_ in columns if records else ():
        values = [getattr(record, name) for record in records]
        if name in lengths:
            values = [value or (0 if kind == "<i8" else np.nan,) * lengths[name] for value in values]
        table[name] = [value.encode("ascii", "replace") for value in values] if name in _TEXT_BYTES else values
    sizes = [record.size(header) for record in records]
    table["offset"] = np.cumsum(sizes) - sizes
    return table


def _records(table: Array) -> list[Record]:
    columns = []
    for field in dataclasses.fields(Record):
        if field.name not in (table.dtype.names or ()):
            columns.append([()] * len(table))
        elif field.name in _TEXT_BYTES:
            columns.append([text.decode("ascii", "replace") for text in table[field.name].tolist()])
        else:
            values = table[field.name].tolist()
            columns.append(list(map(tuple, values)) if table[field.name].ndim > 1 else values)
    return [Record(*values) for values in zip(*columns, strict=True)]


def _fill(file: h5py.File, header: Header, sections: Sections, group: Group) -> None:
    """Every rank makes the same objects, and writes its share of each section's numbers."""
    description = json.dumps(dataclasses.asdict(header)).encode()
    file.attrs["format"], file.attrs["format_version"] = np.bytes_(FORMAT), FORMAT_VERSION
    blocks: dict[str, Any] = {"header": np.frombuffer(description, np.uint8)}
    blocks |= {f"{name}/table": _table([entry.record for entry in sections.get(name, ())], header) for name in SECTIONS}
    for name, block in blocks.items():
        dataset = file.create_dataset(name, block.shape, block.dtype)
        dataset.attrs["checksum"] = checksum(block)
        if group.rank == 0 and len(block):
            dataset[...] = block
    for name in SECTIONS:
        sizes = [entry.record.size(header) for entry in sections.get(name, ())]
        data, share = file.create_dataset(f"{name}/data", (sum(sizes),), "<f8"), group.share(sum(sizes))
        for entry, offset, size in zip(sections.get(name, ()), blocks[f"{name}/table"]["offset"], sizes, strict=True):
            first, last = max(offset, share.start), min(offset + size, share.stop)
            if first < last:
                data[first:last] = entry.load()[first - offset : last - offset]


def write_file(path: Path, header: Header, sections: Sections, group: Group = SERIAL) -> None:
    """Write under a temporary name, sync, and rename. Every rank of the group calls this with the same entries."""
    size = 2**14 + sum(400 + 8 * entry.record.size(header) for entries in sections.values() for entry in entries)

    def serially() -> None:
        with replacing(path, size) as temporary:
            try:
                with h5py.File(temporary, "w", locking=False) as file:
                    _fill(file, header, sections, SERIAL)
            except RuntimeError as error:
                raise storage_error(path, error) from None

    if group.size == 1 or not is_parallel():
        return group.on_leader(serially)
    temporary = group.on_leader(lambda: reserve(path, size))
    try:
        # Not in a `with`: closing is collective, and would hang a rank that meets an error alone.
        file = h5py.File(temporary, "w", driver="mpio", comm=group.communicator)
        _fill(file, header, sections, group)
        file.flush()
        file.close()
    except (OSError, RuntimeError) as error:
        raise storage_error(path, error) from None
    return group.on_leader(lambda: publish(temporary, path))


def _checked(file: h5py.File, name: str) -> Array:
    block = file[name][()]
    if checksum(block) != file[name].attrs["checksum"]:
        raise ValueError(f"the checksum of /{name} is wrong")
    return block


def _damaged(path: Path, error: Exception) -> DamagedFile:
    return DamagedFile(f"{path} is damaged, or is not an hpctori result: {str(error).splitlines()[0]}")


def _load(path: Path, section: str, offset: int, size: int, record: Record) -> Array:
    try:
        with h5py.File(path, "r", locking=False) as file:
            numbers = file[f"{section}/data"][offset : offset + size]
    except _HDF5_ERRORS as error:
        raise _damaged(path, error) from None
    if checksum(numbers) != record.checksum:
        raise DamagedFile(f"{path} is damaged: the checksum of torus {record.id} is wrong")
    return numbers


def read_file(path: Path) -> tuple[Header, dict[str, list[Entry]]]:
    """The header and the tables. Each entry reads and checks its numbers when asked."""
    try:
        with h5py.File(path, "r", locking=False) as file:
            if file.attrs.get("format") != FORMAT.encode():
                raise ValueError("it has no format stamp")
            version = int(file.attrs["format_version"])
            if version <= FORMAT_VERSION:
                header = Header(**json.loads(_checked(file, "header").tobytes()))
                tables = {name: _checked(file, f"{name}/table") for name in SECTIONS}
    except FileNotFoundError:
        raise
    except _HDF5_ERRORS as error:
        raise _damaged(path, error) from None
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this hpctori reads up to {FORMAT_VERSION}: upgrade it"
        )
    return header, {
        name: [
            Entry(record, partial(_load, path, name, offset, record.size(header), record))
            for record, offset in zip(_records(table), table["offset"].tolist(), strict=True)
        ]
        for name, table in tables.items()
    }
