"""Records as the rows of a table, in each version of the format."""

import dataclasses
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from hpctori.arrays import Array
from hpctori.outcomes import Outcome
from hpctori.store.checksums import mended
from hpctori.store.records import Header, Record

_TEXT_BYTES = {"outcome": 24, "detail": 160}
_SEAL = "row_checksum"  # from version 2, the last column: the CRC-32 of the others


def _fitted(text: str, size: int) -> bytes:
    """A text that is too long for its column says that it is cut."""
    data = text.encode("ascii", "replace")
    return data if len(data) <= size else data[: size - 4].rpartition(b" ")[0] + b" ..."


def least_version(records: Sequence[Record], header: Header) -> int:
    """Tori with one real pair are written in version 2, so that programs which read those tables go on working."""
    fit = (len(r.rho) in (0, header.degrees - 2) and (not r.segments or r.has_real_pair(header)) for r in records)
    return 2 if all(fit) else 3


def row_type(header: Header, version: int) -> np.dtype:
    internal = header.degrees - (1 if version > 2 else 2)
    lengths = {
        "rho": internal,
        "half_turn": internal,
        "parameters": len(header.start),
        "grid": internal + len(header.frequencies),
        "rates": 2 * internal * (version > 2),
    }
    columns: list[tuple[Any, ...]] = []
    for field in dataclasses.fields(Record):
        kind = "<i8" if field.type is int or field.name == "grid" else "<c16" if field.name == "rates" else "<f8"
        if field.name in _TEXT_BYTES:
            columns.append((field.name, f"S{_TEXT_BYTES[field.name]}"))
        elif lengths.get(field.name) != 0:  # HDF5 has no empty arrays
            columns.append((field.name, kind, (lengths[field.name],) if field.name in lengths else ()))
    return np.dtype([*columns, ("offset", "<i8"), *[(_SEAL, "<i8")] * (version > 1)])


def as_table(records: Sequence[Record], header: Header, version: int) -> Array:
    """A tuple that is shorter than its column is padded: with zeros for a grid, and otherwise with NaN."""
    table = np.zeros(len(records), row_type(header, version))
    for name in (field.name for field in dataclasses.fields(Record) if records and field.name in table.dtype.names):
        values, column = [getattr(record, name) for record in records], table[name]
        if column.ndim > 1:
            padding = (0 if column.dtype.kind == "i" else np.nan,) * column.shape[1]
            values = [(*value, *padding[len(value) :]) for value in values]
        column[...] = [_fitted(value, _TEXT_BYTES[name]) for value in values] if name in _TEXT_BYTES else values
    sizes = [record.size(header) for record in records]
    table["offset"] = np.cumsum(sizes) - sizes
    table[_SEAL] = [zlib.crc32(row.tobytes()[:-8]) for row in table]
    return table


def as_records(table: Array) -> list[Record]:
    columns: list[list[Any]] = []
    for field in dataclasses.fields(Record):
        if field.name not in (table.dtype.names or ()):
            columns.append([()] * len(table))
        elif field.name in _TEXT_BYTES:
            kind = Outcome if field.name == "outcome" else str
            columns.append([kind(text.decode("ascii", "replace")) for text in table[field.name].tolist()])
        elif (column := table[field.name]).ndim > 1:
            lengths = (column > 0 if column.dtype.kind == "i" else ~np.isnan(column)).sum(1).tolist()
            columns.append([tuple(values[:length]) for values, length in zip(column.tolist(), lengths, strict=True)])
        else:
            columns.append(column.tolist())
    return [Record(*values) for values in zip(*columns, strict=True)]


def sound_rows(data: bytes, expected: int | None, header: Header, version: int) -> Array:
    """The rows that can be vouched for, of a table that fails its checksum or has lost it."""
    kind = row_type(header, version)
    if _SEAL in (kind.names or ()):
        rows = (data[start : start + kind.itemsize] for start in range(0, len(data) - kind.itemsize + 1, kind.itemsize))
        bodies = (mended(row[:-8], int.from_bytes(row[-8:], "little")) for row in rows)
        return np.frombuffer(b"".join(body + bytes(8) for body in bodies if body is not None), kind)
    whole = None if expected is None or len(data) % kind.itemsize else mended(data, expected)
    table = np.frombuffer(whole or b"", kind)
    # In a long table wider damage can pass for one bit, but hardly while it leaves the rows in order.
    records = as_records(table)
    sizes = [record.size(header) for record in records]
    in_order = table["offset"].tolist() == (np.cumsum(sizes) - sizes).tolist()
    return table if in_order and all(record.outcome.replace("-", "").isalpha() for record in records) else table[:0]
