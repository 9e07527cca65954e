"""CRC-32: it proves damage, and in a short block it also tells which single bit has flipped."""

import zlib
from functools import cache

import numpy as np

from hpctori.numerics.arrays import Array


def checksum(array: Array) -> int:
    return zlib.crc32(np.ascontiguousarray(array).view(np.uint8).data)


@cache
def _steps_back() -> dict[int, int]:
    """By its top byte, what undoes the CRC's step over a zero byte."""
    steps = [zlib.crc32(bytes([byte])) ^ zlib.crc32(b"\0") for byte in range(256)]
    return {step >> 24: (step << 8) ^ byte for byte, step in enumerate(steps)}


def mended(data: bytes, expected: int) -> bytes | None:
    """The data that has this checksum and differs from `data` by one bit at most, if there is any.

    A CRC is linear, so the difference of two checksums is the CRC of the difference of the data. Run backward,
    it comes down to the flipped bit at that bit's place. Wider damage looks like this once in 2^29 / len(data).
    """
    difference, back = zlib.crc32(data) ^ expected, _steps_back()
    if difference.bit_count() <= 1:  # none, or in the checksum itself
        return data
    for place in reversed(range(len(data) if 0 <= difference < 2**32 else 0)):
        difference = (difference << 8) ^ back[difference >> 24]
        if difference < 256 and difference.bit_count() == 1:
            return data[:place] + bytes([data[place] ^ difference]) + data[place + 1 :]
    return None
