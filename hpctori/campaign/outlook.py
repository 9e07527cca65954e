"""How long a job will still take."""

import time
from collections import Counter
from collections.abc import Iterable, Sequence
from math import inf

import numpy as np

from hpctori.campaign.blocks import weight
from hpctori.campaign.ledger import Ledger
from hpctori.inputs.text import duration_text
from hpctori.store.records import Record

# The first lifts wait for their rows and for the compiler, and say little.
_SILENT_SECONDS = 3.0
# The cost of a circular torus goes as this power of that of its lift.
_OF_GROWING = 0.3


class Outlook:
    """Each torus of the `work` counts by its weight. A row that is not yet grown is like those beside it in `order`."""

    def __init__(self, ledger: Ledger, order: Sequence[int], work: Iterable[int]) -> None:
        self._ledger, self._order, self._start = ledger, order, time.monotonic()
        self._ungrown = set(work)
        self._ungrown_in = Counter(map(ledger.row_of, self._ungrown))
        self._weights: dict[int, float] = {}  # of the lifts that are left, once they are known
        self._by_row: dict[int, list[float]] = {}  # their sum and their count
        self._left = self._done = 0.0
        self._text, self._told_at = "", -inf

    def grown(self, circular: Record) -> None:
        for torus in self._ungrown.intersection(self._ledger.lifts_of(circular.id)):
            self._ungrown.remove(torus)
            self._ungrown_in[circular.row] -= 1
            self._weights[torus] = own = weight(circular) ** (_OF_GROWING if self._ledger.rows_only else 1)
            total, count = self._by_row.get(circular.row, (0.0, 0.0))
            self._by_row[circular.row], self._left = [total + own, count + 1], self._left + own

    def done(self, torus: int) -> None:
        own = self._weights.pop(torus, 0.0)
        self._left, self._done = self._left - own, self._done + own

    def seconds_left(self, elapsed: float) -> float:
        places, known = zip(
            *((i, self._by_row[row]) for i, row in enumerate(self._order) if row in self._by_row), strict=True
        )
        means = np.interp(range(len(self._order)), places, [total / count for total, count in known])
        return float(elapsed * (self._left + means @ [self._ungrown_in[row] for row in self._order]) / self._done)

    def __str__(self) -> str:
        """Empty while nothing can be said."""
        if not (self._weights or self._ungrown):
            return ""
        if self._done and (elapsed := time.monotonic() - self._start) > max(_SILENT_SECONDS, self._told_at + 1):
            self._text, self._told_at = f"about {duration_text(self.seconds_left(elapsed))} left", elapsed
        return self._text
