"""Sharing a job's work among its groups. Rank 0 does this at each `cancellation.beat` of its own work."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from heapq import heappop, heappush
from itertools import filterfalse

from hpctori.campaign.backlog import Backlog
from hpctori.campaign.earlier import Earlier
from hpctori.campaign.ledger import Ledger, is_settled
from hpctori.campaign.messages import (
    ComputeRow,
    ComputeStretch,
    LiftBlock,
    Lifted,
    Member,
    NoMoreWork,
    Offer,
    Report,
    Task,
)
from hpctori.campaign.outlook import Outlook
from hpctori.errors import DamagedFile, MissingFile
from hpctori.runtime import progress
from hpctori.store.atomic import create_if_absent
from hpctori.store.folder import Folder
from hpctori.store.reading import read_file
from hpctori.store.records import Entry

# Rows go first, since they are the longest tasks, until this many of their tori wait in memory to be lifted, and
# so many more for each group.
_LOOKAHEAD, _AHEAD_OF_A_GROUP = 500, 8
# While this many blocks are ready for each group, a group is sent its next task early, and never waits for rank 0.
_PLENTY = 4
# With so many groups, that of rank 0 only answers the others.
_CROWD = 64
# Rows at these places of their order are grown before the rest, so that the time that is left can soon be told.
_PROBES = (0.0, 1.0, 0.5, 0.2)


def _costliest_first(ledger: Ledger) -> list[int]:
    """As far as a plan tells. Long rows, and those of low rho, come near a separatrix."""
    return sorted(ledger.rows, key=lambda row: (-len(ledger.rows[row]), ledger.rows[row][0].rho))


class Dispatcher:
    """A group sends it each circular torus soon after it is computed, and Next between its tasks."""

    def __init__(
        self, ledger: Ledger, folder: Folder, groups: int, tell: Callable[[int, Task], None], earlier: Earlier
    ) -> None:
        self._ledger, self._folder, self._groups, self._tell, self._earlier = ledger, folder, groups, tell, earlier
        self._step_files, self._left = folder.step_files(), set(ledger.tori_left)
        self._shares_rows = ledger.shard.count > 1 and not ledger.rows_only  # with other jobs
        order = _costliest_first(ledger)
        self._rows, self._rows_of_others = self._rows_to_grow(order), deque[int]()
        self._stretches: list[tuple[int, int, ComputeStretch]] = []  # in the order of their rows
        self._places = {row: place for place, row in enumerate(order)}
        self._backlog = Backlog(ledger, self._places)
        self._ungrown = set(ledger.without_circular) if ledger.rows_only else set()
        self._outlook = Outlook(ledger, order, self._ungrown or filterfalse(self._is_copied, self._left))
        self._take_stored()
        self._idle: deque[int] = deque()
        self._given: dict[int, deque[Task]] = defaultdict(deque)  # by the rank that leads the group
        self._rows_done, self._tori_done = 0, ledger.total - len(ledger.tori_left)
        self._show()

    def _rows_to_grow(self, order: list[int]) -> deque[int]:
        left, shard = set(self._ledger.rows_left), self._ledger.shard
        rows = [row for row in order if row in left]
        probes = [rows[round(place * (len(rows) - 1))] for place in _PROBES] if rows else []
        queue = deque(dict.fromkeys(probes + rows))
        if self._shares_rows:  # shards that start together each begin at another row, and find the rest done
            queue.rotate(-(len(queue) * shard.index // shard.count))
        return queue

    def _is_copied(self, torus: int) -> bool:
        planned = self._ledger.plan[torus].record
        return self._earlier.has_row_of(planned) and self._earlier.offer(planned).same is not None

    def _hear(self, rank: int, report: Report) -> None:
        if isinstance(report, Lifted):
            self._tori_done += 1
            self._outlook.done(report.id)
        elif isinstance(report, Entry):
            self._arrived(report)
        elif isinstance(report, ComputeStretch):
            first = report.planned[report.run_up]
            heappush(self._stretches, (self._places[first.row], first.id, report))
        elif rank == 0 and self._groups >= _CROWD:
            self._tell(rank, NoMoreWork())
        else:
            self._turn_to_next(rank)

    def serve(self, rank: int, reports: Iterable[Report]) -> None:
        for report in reports:
            self._hear(rank, report)
        while self._idle and self._give(self._idle[0]):
            self._idle.popleft()
        # Queue a second task only behind a lift, and only while there are plenty. A torus should not wait for a whole
        # row to be computed, nor for a busy group while others are idle.
        if len(self._backlog) > _PLENTY * self._groups and list(map(type, self._given[rank])) == [LiftBlock]:
            self._give(rank)
        self._show()

    def _turn_to_next(self, rank: int) -> None:
        given = self._given[rank]
        finished = given.popleft() if given else None
        self._rows_done += isinstance(finished, ComputeRow)
        if not given:
            self._idle.append(rank)

    def _give(self, rank: int) -> bool:
        if (task := self._next_task()) is not None:
            self._given[rank].append(task)
            self._tell(rank, task)
        return task is not None

    def _show(self) -> None:
        ledger, rows = self._ledger, len(self._ledger.rows_left)
        details = [f"circular rows: {self._rows_done}/{rows}" if self._rows_done < rows else "", str(self._outlook)]
        if ledger.rows_only:
            progress.show("circular tori", ledger.total - len(self._ungrown), ledger.total, str(self._outlook))
        else:
            progress.show("tori", self._tori_done, ledger.total, ", ".join(filter(None, details)))

    def _arrived(self, circular: Entry) -> None:
        self._backlog.add(circular)
        self._outlook.grown(circular.record)
        if circular.record.id in self._ungrown:
            self._ungrown.remove(circular.record.id)
            self._outlook.done(circular.record.id)

    def _take_stored(self) -> None:
        for _, entry in sorted(self._ledger.circular.items()):
            if entry.record.id in self._backlog.awaited and is_settled(entry, self._ledger.effort):
                self._arrived(entry)

    def _next_task(self) -> Task | None:
        """None if there will be one later."""
        backlog, enough = self._backlog, _LOOKAHEAD + _AHEAD_OF_A_GROUP * self._groups
        while self._rows and backlog.tori < enough:
            if self._adopt(row := self._rows.popleft()):
                continue
            if self._claim(row):
                return self._row_task(row)
            self._rows_of_others.append(row)
        if self._stretches and backlog.tori < enough:
            return heappop(self._stretches)[-1]
        # The job that claimed a row may be slow or dead, and we cannot tell which. So when nothing else is left, the
        # row is computed here too.
        while self._rows_of_others and not backlog:
            if not self._adopt(row := self._rows_of_others.popleft()):
                return self._row_task(row)
        if backlog:
            return LiftBlock([member for torus in backlog.take() for member in self._members(torus)])
        return None if backlog.awaited or self._ungrown else NoMoreWork()

    def _claim(self, row: int) -> bool:
        name = f"row-{row}-effort-{self._ledger.effort!r}"
        return not self._shares_rows or create_if_absent(self._folder.locks / name)

    def _adopt(self, row: int) -> bool:
        """Take the row from another shard, if one has finished it."""
        ledger = self._ledger
        if self._shares_rows:
            with suppress(MissingFile, DamagedFile):
                entries = read_file(self._folder.whole_row_file(row, ledger.effort)).sections["circular"]
                if len(entries) == len(ledger.rows[row]):
                    for entry in [entry.loaded() for entry in entries if entry.record.id in self._backlog.awaited]:
                        self._arrived(entry)
                    self._rows_done += 1
                    return True
        return False

    def _row_task(self, row: int) -> ComputeRow:
        """Its stretches are shared out once there are too few rows left to keep the groups busy."""
        planned, stored = self._ledger.rows[row], self._ledger.circular
        taken = {record.id: entry for record in planned if (entry := self._earlier.circular(record))}
        return ComputeRow(
            planned,
            [stored[record.id] for record in planned if record.id in stored],
            list(taken.values()),
            self._earlier.guides([record for record in planned if record.id not in taken]),
            is_shared=not self._shares_rows and len(self._rows) < self._groups > 1,
        )

    def _members(self, circular: int) -> list[Member]:
        try:
            return self._loaded(circular)
        except (MissingFile, DamagedFile):  # another job has moved it to a new file, and with it others that wait here
            fresh = self._folder.read()
        self._ledger.circular, self._ledger.lifted = fresh.circular, fresh.lifted
        self._backlog.circular = {other: _newer(own, fresh.circular) for other, own in self._backlog.circular.items()}
        self._take_stored()
        return self._loaded(circular)

    def _loaded(self, first: int) -> list[Member]:
        ledger, circular, members = self._ledger, self._backlog.circular[first].loaded(), []
        for torus in ledger.lifts_of(first):
            stored, steps = ledger.lifted.get(torus), self._step_files.get(torus, [])
            offer = self._earlier.offer(ledger.plan[torus].record) if torus in self._left else Offer()
            members.append(Member(torus, circular, stored and stored.loaded(), torus not in self._left, steps, offer))
        del self._backlog.circular[first]
        return members


def _newer(entry: Entry, fresh: dict[int, Entry]) -> Entry:
    stored = fresh.get(entry.record.id)
    return stored if stored is not None and stored.record.merit >= entry.record.merit else entry
