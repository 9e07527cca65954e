"""Sharing a job's work among its groups. Rank 0 does this in brief pauses of its own work: see `hpctori.pulse`."""

from collections import defaultdict, deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from hpctori import progress
from hpctori.campaign.ledger import Ledger, is_settled
from hpctori.errors import DamagedFile, MissingFile
from hpctori.store.atomic import create_if_absent
from hpctori.store.folder import Folder
from hpctori.store.reading import read_file
from hpctori.store.records import Entry, Record

# Rows go first, since they are the longest units, until this many of their tori wait in memory to be lifted.
_LOOKAHEAD = 500
# While this many tori are ready for each group, a group is sent its next task early, and never waits for rank 0.
_PLENTY = 4


@dataclass(frozen=True)
class ComputeRow:
    planned: list[Record]
    stored: list[Entry]  # its tori that earlier jobs have left


@dataclass(frozen=True)
class Lift:
    circular: Entry
    step_files: list[Path]


@dataclass(frozen=True)
class NoMoreWork:
    pass


@dataclass(frozen=True)
class Next:
    """From a group: it has finished a task, if it had one, and turns to the next."""


Task = ComputeRow | Lift | NoMoreWork


class Dispatcher:
    """A group sends it each circular torus as soon as it is computed, and Next between its tasks."""

    def __init__(self, ledger: Ledger, folder: Folder, groups: int, tell: Callable[[int, Task], None]) -> None:
        self._ledger, self._folder, self._groups, self._tell = ledger, folder, groups, tell
        self._step_files = folder.step_files()
        # Shards that start together each begin at another row, so as to find the rest done by the others.
        self._rows = deque(ledger.rows_left)
        self._rows.rotate(-(len(self._rows) * ledger.shard.index // ledger.shard.count))
        self._rows_of_others: deque[int] = deque()
        self._awaited = set(ledger.tori_left)  # whose circular torus is still to come
        self._ready: deque[Entry] = deque()
        self._take_stored()
        self._idle: deque[int] = deque()
        self._given: dict[int, deque[Task]] = defaultdict(deque)  # by the rank that leads the group
        self._rows_done, self._tori_done = 0, ledger.total - len(ledger.tori_left)
        self._show()

    def serve(self, rank: int, message: Entry | Next) -> None:
        if isinstance(message, Entry):
            self._arrived(message)
        else:
            self._turn_to_next(rank)
        while self._idle and self._give(self._idle[0]):
            self._idle.popleft()
        # Queue a second task only behind a lift, and only while there are plenty. A torus should not wait for a whole
        # row to be computed, nor for a busy group while others are idle.
        if list(map(type, self._given[rank])) == [Lift] and len(self._ready) > _PLENTY * self._groups:
            self._give(rank)

    def _turn_to_next(self, rank: int) -> None:
        given = self._given[rank]
        finished = given.popleft() if given else None
        self._rows_done += isinstance(finished, ComputeRow)
        self._tori_done += isinstance(finished, Lift)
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
        detail = f"circular rows: {self._rows_done}/{rows}" * (self._rows_done < rows)
        progress.show("tori", self._tori_done, self._ledger.total, detail)

    def _arrived(self, circular: Entry) -> None:
        if circular.record.id in self._awaited:
            self._awaited.remove(circular.record.id)
            self._ready.append(circular)

    def _take_stored(self) -> None:
        for _, entry in sorted(self._ledger.circular.items()):
            if is_settled(entry, self._ledger.effort):
                self._arrived(entry)

    def _next_task(self) -> Task | None:
        """None if there will be one later."""
        while self._rows and len(self._ready) < _LOOKAHEAD:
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
            entry = self._ready.popleft()
            return Lift(self._loaded(entry), self._step_files.get(entry.record.id, []))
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

    def _loaded(self, entry: Entry) -> Entry:
        torus = entry.record.id
        with suppress(MissingFile, DamagedFile):
            return entry.loaded()
        # Another job has moved it to a new file, and with it others that wait here.
        self._ledger.circular = fresh = self._folder.read().circular
        self._ready = deque(_newer(waiting, fresh) for waiting in self._ready)
        self._take_stored()
        return fresh.get(torus, entry).loaded()


def _newer(entry: Entry, fresh: dict[int, Entry]) -> Entry:
    stored = fresh.get(entry.record.id)
    return stored if stored is not None and stored.record.merit >= entry.record.merit else entry
