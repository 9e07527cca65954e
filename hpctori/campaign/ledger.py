"""What is done and what is left, for one shard of a plan."""

from collections import defaultdict
from dataclasses import dataclass

from hpctori.store.folder import Contents
from hpctori.store.records import Entry, Record


@dataclass(frozen=True)
class Shard:
    """Every count-th torus. Neighbours in a row cost about the same, so the shards are balanced."""

    index: int = 0
    count: int = 1

    def holds(self, torus: int) -> bool:
        return torus % self.count == self.index


def is_settled(entry: Entry | None, effort: float) -> bool:
    """Whether it succeeded, or failed with at least this effort."""
    return entry is not None and (entry.record.succeeded or entry.record.effort >= effort)


class Ledger:
    def __init__(self, contents: Contents, shard: Shard, effort: float) -> None:
        self.effort = effort
        self.circular = contents.circular
        self.row_of = {torus: entry.record.row for torus, entry in contents.plan.items()}
        self.rows: dict[int, list[Record]] = defaultdict(list)
        for torus in sorted(contents.plan):
            self.rows[self.row_of[torus]].append(contents.plan[torus].record)
        own = [torus for torus in sorted(contents.plan) if shard.holds(torus)]
        self.total = len(own)
        self.tori_left = [torus for torus in own if not is_settled(contents.lifted.get(torus), effort)]
        # A row is also owed when a damaged file has lost circular tori that were already lifted.
        self.rows_left = [row for row in sorted({self.row_of[torus] for torus in own}) if not self.has_row(row)]

    def has_row(self, row: int) -> bool:
        return all(is_settled(self.circular.get(record.id), self.effort) for record in self.rows[row])
