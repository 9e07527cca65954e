"""A group of MPI ranks. Importing this module starts MPI."""

import time
from math import inf, prod
from typing import Any, TypeVar

import numpy as np
from mpi4py import MPI

from hpctori.arrays import Array
from hpctori.parallel.group import Group

T = TypeVar("T")


def _wait(request: MPI.Request, seconds: float = inf) -> bool:
    """A blocking call spins, so poll and sleep."""
    start = time.monotonic()
    while not request.Test():
        waited = time.monotonic() - start
        if waited > seconds:
            return False
        time.sleep(min(0.005, waited / 10))
    return True


class MpiGroup(Group):
    def __init__(self, communicator: Any) -> None:
        self.communicator = communicator
        self.rank = communicator.Get_rank()
        self.size = communicator.Get_size()

    def _lengths(self, length: int) -> list[int]:
        return [len(range(length)[self.share(length, rank)]) for rank in range(self.size)]

    def stack(self, values: Array) -> Array:
        stacked = np.empty((self.size, *values.shape), values.dtype)
        self.communicator.Allgather(np.ascontiguousarray(values), stacked)
        return stacked

    def join(self, part: Array, axis: int, length: int) -> Array:
        leading = np.ascontiguousarray(np.moveaxis(part, axis, 0))
        whole = np.empty((length, *leading.shape[1:]), part.dtype)
        self.communicator.Allgatherv(leading, [whole, [n * prod(whole.shape[1:]) for n in self._lengths(length)]])
        return np.ascontiguousarray(np.moveaxis(whole, 0, axis))

    def transpose(self, part: Array, shared: int, length: int, to_share: int) -> Array:
        def cut(array: Array, axis: int) -> list[Array]:
            return np.split(array, np.cumsum(self._lengths(array.shape[axis]))[:-1], axis)

        outgoing = cut(part, to_share)
        shape = list(outgoing[self.rank].shape)
        shape[shared] = length
        result = np.empty(shape, part.dtype)
        incoming = cut(result, shared)
        incoming[self.rank][...] = outgoing[self.rank]
        # Pairwise rounds need one block of buffer, where a packed all-to-all would copy everything twice.
        for distance in range(1, self.size):
            to, origin = (self.rank + distance) % self.size, (self.rank - distance) % self.size
            block = np.empty(incoming[origin].shape, part.dtype)
            self.communicator.Sendrecv(np.ascontiguousarray(outgoing[to]), to, recvbuf=block, source=origin)
            incoming[origin][...] = block
        return result

    def collect(self, value: T) -> list[T]:
        _wait(self.communicator.Ibarrier())
        return list(self.communicator.allgather(value))

    def split(self, size: int) -> Group:
        part = self.communicator.Split(self.rank // size, self.rank)
        if part.Get_size() > 1:
            return MpiGroup(part)
        part.Free()
        return Group()


class World(MpiGroup):
    """Every rank of the job."""

    def __init__(self) -> None:
        super().__init__(MPI.COMM_WORLD)
        self._failures = MPI.COMM_WORLD.Dup()  # apart, since the others may be inside any collective call

    def all_fail(self) -> bool:
        return _wait(self._failures.Ibarrier(), seconds=3.0)

    def abort(self, status: int) -> None:
        time.sleep(0.2)  # lets the launcher pass on the message
        self.communicator.Abort(status)
