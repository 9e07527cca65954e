"""What is done and what is left, for one shard of a plan."""

from collections import defaultdict

from hpctori.campaign.shards import Shard
from hpctori.solver.budget import is_beyond_effort
from hpctori.store.folder import Contents
from hpctori.store.records import Entry, Record


def is_settled(entry: Entry | None, effort: float) -> bool:
    """Whether a torus needs no more work: it succeeded, or this effort would not change its failure."""
    if entry is None:
        return False
    record = entry.record
    return record.succeeded or record.effort >= effort or bool(record.finding and is_beyond_effort(record.finding))


class Ledger:
    def __init__(self, contents: Contents, shard: Shard, effort: float) -> None:
        self.shard, self.effort = shard, effort
        self.circular, self.lifted, self.block = contents.circular, contents.lifted, contents.block
        self.rows: dict[int, list[Record]] = defaultdict(list)
        for torus in sorted(contents.plan):
            self.rows[contents.plan[torus].record.row].append(contents.plan[torus].record)
        own = [torus for torus in sorted(contents.plan) if shard.holds(torus, self.block)]
        self.total, self._planned = len(own), len(contents.plan)
        self.tori_left = [torus for torus in own if not is_settled(contents.lifted.get(torus), effort)]
        # A row must also be computed again if damage or a kill has lost circular tori, even if they are already lifted.
        self._without_circular = [torus for torus in own if not is_settled(self.circular.get(torus), effort)]
        self.rows_left = sorted({contents.plan[torus].record.row for torus in self._without_circular})

    @property
    def unfinished(self) -> set[int]:
        return {*self.tori_left, *self._without_circular}

    @property
    def unfinished_blocks(self) -> set[int]:
        return {torus // self.block for torus in self.unfinished}

    def tori_of(self, block: int) -> range:
        return range(block * self.block, min((block + 1) * self.block, self._planned))
