"""Sharing a job's work among its groups. Rank 0 does this at each `cancellation.beat` of its own work."""

from collections import defaultdict, deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from hpctori.campaign.blocks import cut
from hpctori.campaign.ledger import Ledger, is_settled
from hpctori.errors import DamagedFile, MissingFile
from hpctori.runtime import progress
from hpctori.store.atomic import create_if_absent
from hpctori.store.folder import Folder
from hpctori.store.reading import read_file
from hpctori.store.records import Entry, Record

# Rows go first, since they are the longest tasks, until this many of their tori wait in memory to be lifted.
_LOOKAHEAD = 500
# While this many blocks are ready for each group, a group is sent its next task early, and never waits for rank 0.
_PLENTY = 4


@dataclass(frozen=True)
class ComputeRow:
    planned: list[Record]
    stored: list[Entry]  # its tori that earlier jobs have left


@dataclass(frozen=True)
class Member:
    """A torus of a block."""

    circular: Entry
    stored: Entry | None  # what an earlier job made of its lift
    is_settled: bool
    step_files: list[Path]


@dataclass(frozen=True)
class LiftBlock:
    """A block, or a part of one."""

    members: list[Member]


@dataclass(frozen=True)
class NoMoreWork:
    pass


@dataclass(frozen=True)
class Next:
    """From a group: it has finished a task, if it had one, and turns to the next."""


@dataclass(frozen=True)
class Lifted:
    """From a group: one more torus of its block is done."""


Task = ComputeRow | LiftBlock | NoMoreWork


class Dispatcher:
    """A group sends it each circular torus as soon as it is computed, and Next between its tasks."""

    def __init__(self, ledger: Ledger, folder: Folder, groups: int, tell: Callable[[int, Task], None]) -> None:
        self._ledger, self._folder, self._groups, self._tell = ledger, folder, groups, tell
        self._step_files = folder.step_files()
        # Shards that start together each begin at another row, so as to find the rest done by the others.
        self._rows = deque(ledger.rows_left)
        self._rows.rotate(-(len(self._rows) * ledger.shard.index // ledger.shard.count))
        self._rows_of_others: deque[int] = deque()
        self._left = set(ledger.tori_left)
        # The tori whose circular torus is still to come. One that is lifted already may be needed as a neighbour.
        self._awaited = {torus for left in self._left for torus in ledger.tori_of(left // ledger.block)}
        self._circular: dict[int, Entry] = {}
        self._ready: deque[list[int]] = deque()
        self._take_stored()
        self._idle: deque[int] = deque()
        self._given: dict[int, deque[Task]] = defaultdict(deque)  # by the rank that leads the group
        self._rows_done, self._tori_done = 0, ledger.total - len(ledger.tori_left)
        self._show()

    def serve(self, rank: int, message: Entry | Lifted | Next) -> None:
        if isinstance(message, Lifted):
            self._tori_done += 1
            self._show()
            return
        if isinstance(message, Entry):
            self._arrived(message)
        else:
            self._turn_to_next(rank)
        while self._idle and self._give(self._idle[0]):
            self._idle.popleft()
        # Queue a second task only behind a lift, and only while there are plenty. A torus should not wait for a whole
        # row to be computed, nor for a busy group while others are idle.
        if list(map(type, self._given[rank])) == [LiftBlock] and len(self._ready) > _PLENTY * self._groups:
            self._give(rank)

    def _turn_to_next(self, rank: int) -> None:
        given = self._given[rank]
        finished = given.popleft() if given else None
        self._rows_done += isinstance(finished, ComputeRow)
        if not given:
            self._idle.append(rank)
        self._show()

    def _give(self, rank: int) -> bool:
        if (task := self._next_task()) is not None:
            self._given[rank].append(task)
            self._tell(rank, task)
        return task is not None

    def _show(self) -> None:
        rows = len(self._ledger.rows_left)
        detail = f"circular rows: {self._rows_done}/{rows}" if self._rows_done < rows else ""
        progress.show("tori", self._tori_done, self._ledger.total, detail)

    def _arrived(self, circular: Entry) -> None:
        if (torus := circular.record.id) in self._awaited:
            self._awaited.remove(torus)
            self._circular[torus], block = circular, self._ledger.tori_of(torus // self._ledger.block)
            if self._awaited.isdisjoint(block):
                self._queue(block)

    def _queue(self, block: range) -> None:
        for part in cut([self._circular[torus].record for torus in block]):
            if self._left.intersection(part):
                self._ready.append(part)
            else:
                for torus in part:
                    del self._circular[torus]

    def _take_stored(self) -> None:
        for _, entry in sorted(self._ledger.circular.items()):
            if is_settled(entry, self._ledger.effort):
                self._arrived(entry)

    def _next_task(self) -> Task | None:
        """None if there will be one later."""
        while self._rows and sum(map(len, self._ready)) < _LOOKAHEAD:
            if self._adopt(row := self._rows.popleft()):
                continue
            if self._claim(row):
                return self._row_task(row)
            self._rows_of_others.append(row)
        # The job that claimed a row may be slow or dead, and we cannot tell which. So when nothing else is left, the
        # row is computed here too.
        while self._rows_of_others and not self._ready:
            if not self._adopt(row := self._rows_of_others.popleft()):
                return self._row_task(row)
        if self._ready:
            return LiftBlock(list(map(self._member, self._ready.popleft())))
        return None if self._awaited else NoMoreWork()

    def _claim(self, row: int) -> bool:
        name = f"row-{row}-effort-{self._ledger.effort!r}"
        return self._ledger.shard.count == 1 or create_if_absent(self._folder.locks / name)

    def _adopt(self, row: int) -> bool:
        """Take the row from another shard, if one has finished it."""
        ledger = self._ledger
        if ledger.shard.count > 1:
            with suppress(MissingFile, DamagedFile):
                entries = read_file(self._folder.whole_row_file(row, ledger.effort)).sections["circular"]
                if len(entries) == len(ledger.rows[row]):
                    for entry in [entry.loaded() for entry in entries if entry.record.id in self._awaited]:
                        self._arrived(entry)
                    self._rows_done += 1
                    return True
        return False

    def _row_task(self, row: int) -> ComputeRow:
        planned, stored = self._ledger.rows[row], self._ledger.circular
        return ComputeRow(planned, [stored[record.id] for record in planned if record.id in stored])

    def _member(self, torus: int) -> Member:
        try:
            return self._loaded(torus)
        except (MissingFile, DamagedFile):  # another job has moved it to a new file, and with it others that wait here
            fresh = self._folder.read()
        self._ledger.circular, self._ledger.lifted = fresh.circular, fresh.lifted
        self._circular = {other: _newer(entry, fresh.circular) for other, entry in self._circular.items()}
        self._take_stored()
        return self._loaded(torus)

    def _loaded(self, torus: int) -> Member:
        stored = self._ledger.lifted.get(torus)
        circular, stored = self._circular[torus].loaded(), stored and stored.loaded()
        del self._circular[torus]
        return Member(circular, stored, torus not in self._left, self._step_files.get(torus, []))


def _newer(entry: Entry, fresh: dict[int, Entry]) -> Entry:
    stored = fresh.get(entry.record.id)
    return stored if stored is not None and stored.record.merit >= entry.record.merit else entry
