"""Where each dataset lies in a file, and the spare copy of that which ends the file.

HDF5's own metadata says the same. With the copy, damage to either one loses no torus.
"""

import json
import os
import zlib
from dataclasses import dataclass, field
from typing import NamedTuple

from hpctori.store.records import SECTIONS

FORMAT = "hpctori"
FORMAT_VERSION = 4
DATASETS = ("header", *(f"{section}/{part}" for part in ("table", "data") for section in SECTIONS))

_MARK = b"\nhpctori layout "
# HDF5 puts a smaller dataset among the first ones, where it would share their fate.
_LEAST_BYTES = 4096
_SEARCHED_BYTES = 4 << 20


class Block(NamedTuple):
    """A dataset's bytes. They have no one offset if there are none, or if another program has compressed them."""

    offset: int | None
    size: int
    checksum: int | None = None


@dataclass
class Layout:
    version: int | None = None
    blocks: dict[str, Block] = field(default_factory=dict)
    header: bytes = b""  # only in the spare copy


def as_spare_copy(layout: Layout) -> bytes:
    text = json.dumps({"format_version": layout.version, "blocks": layout.blocks, "header": layout.header.decode()})
    return b"%s%08x %s\n".rjust(_LEAST_BYTES) % (_MARK, zlib.crc32(text.encode()), text.encode())


def spare_copy(descriptor: int) -> Layout | None:
    start = max(0, os.fstat(descriptor).st_size - _SEARCHED_BYTES)
    line = os.pread(descriptor, _SEARCHED_BYTES, start).rpartition(_MARK)[2].partition(b"\n")[0]
    stated, _, text = line.partition(b" ")
    if stated != b"%08x" % zlib.crc32(text) or not text:
        return None
    content = json.loads(text)
    blocks = {name: Block(*block) for name, block in content["blocks"].items()}
    return Layout(content["format_version"], blocks, content["header"].encode())
