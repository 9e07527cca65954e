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
    """With `rows_only`, nothing is to be lifted, and the shard is a share of the rows."""

    def __init__(self, contents: Contents, shard: Shard, effort: float, *, rows_only: bool = False) -> None:
        self.shard, self.effort, self.rows_only = shard, effort, rows_only
        self.plan, self.circular, self.lifted = contents.plan, contents.circular, contents.lifted
        self.block, self.lifts, ids = contents.block, contents.lifts, sorted(contents.plan)
        self.rows: dict[int, list[Record]] = defaultdict(list)  # of the circular tori
        for torus in ids[:: self.lifts]:
            self.rows[self.row_of(torus)].append(self.plan[torus].record)
        if rows_only:
            own = [torus for torus in ids[:: self.lifts] if shard.holds(self.row_of(torus))]
        else:
            own = [torus for torus in ids if shard.holds(torus, self.block)]
        self.total = len(own)
        self.tori_left = [torus for torus in own if not (rows_only or is_settled(self.lifted.get(torus), effort))]
        # A row must also be computed again if damage or a kill has lost circular tori, even if they are already lifted.
        self.without_circular = [torus for torus in own if not is_settled(contents.circular_of(torus), effort)]
        self.rows_left = sorted(set(map(self.row_of, self.without_circular)))

    def row_of(self, torus: int) -> int:
        return self.plan[torus].record.row

    @property
    def unfinished(self) -> set[int]:
        return {*self.tori_left, *self.without_circular}

    @property
    def unfinished_blocks(self) -> set[int]:
        return {torus // self.block for torus in self.unfinished}

    def circular_ids(self, block: int) -> range:
        return range(block * self.block, min((block + 1) * self.block, len(self.plan)), self.lifts)

    def lifts_of(self, circular: int) -> range:
        return range(circular, circular + self.lifts)
