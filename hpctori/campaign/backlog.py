"""The circular tori that wait on rank 0 to be lifted, and which of them go first."""

from collections.abc import Mapping
from heapq import heappop, heappush
from itertools import groupby

from hpctori.campaign.blocks import is_rough, weight
from hpctori.campaign.ledger import Ledger
from hpctori.store.records import Entry


class Backlog:
    """A rough torus is ready at once, and the others when their block is whole.

    They are taken by the `places` of their rows, and within a row by falling weight. The few lifts that take far longer
    than their weights say are in the costly rows, so the job ends with cheap and predictable work.
    """

    def __init__(self, ledger: Ledger, places: Mapping[int, int]) -> None:
        self._ledger, self._places = ledger, places
        self._left = {torus - torus % ledger.lifts for torus in ledger.tori_left}
        # Those that are still to come. One that is lifted already may be needed as a neighbour.
        blocks = {torus // ledger.block for torus in self._left}
        self.awaited = {torus for block in blocks for torus in ledger.circular_ids(block)}
        self.circular: dict[int, Entry] = {}
        self._ready: list[tuple[int, float, list[int]]] = []
        self.tori = 0  # in those parts

    def __len__(self) -> int:
        return len(self._ready)

    def add(self, circular: Entry) -> None:
        if (torus := circular.record.id) not in self.awaited:
            return
        self.awaited.remove(torus)
        self.circular[torus], block = circular, self._ledger.circular_ids(torus // self._ledger.block)
        if is_rough(circular.record):
            self._queue([torus])
        if self.awaited.isdisjoint(block):
            for are_smooth, part in groupby(block, self._is_smooth):
                if are_smooth:
                    self._queue(list(part))

    def _is_smooth(self, torus: int) -> bool:
        return torus in self.circular and not is_rough(self.circular[torus].record)

    def _queue(self, part: list[int]) -> None:
        if self._left.isdisjoint(part):
            for torus in part:
                del self.circular[torus]
            return
        first = self.circular[part[0]].record
        heappush(self._ready, (self._places[first.row], -weight(first), part))
        self.tori += len(part)

    def take(self) -> list[int]:
        """The ids of a part. Its taker removes them from `circular`."""
        *_, part = heappop(self._ready)
        self.tori -= len(part)
        return part
