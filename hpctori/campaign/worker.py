"""One group's part in a job: rows first, then lifts, until none is left or it is told to stop."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial

from hpctori.campaign.checkpoints import Checkpoints
from hpctori.campaign.ledger import Ledger
from hpctori.campaign.study import Study
from hpctori.campaign.units import Units
from hpctori.errors import Interrupted
from hpctori.parallel.dispatch import Claims
from hpctori.parallel.group import Group
from hpctori.parallel.stopping import StopRequest
from hpctori.store.folder import Contents, Folder
from hpctori.store.records import Entry

_STOP = "stop"
_GLANCE_SECONDS = 0.5


class Worker:
    """The group's leader deals with the folder's claims and locks, and tells the other ranks."""

    def __init__(
        self,
        study: Study,
        folder: Folder,
        ledger: Ledger,
        claims: Claims,
        group: Group,
        stop: StopRequest,
        report: Callable[[], None],
    ) -> None:
        self._folder, self._ledger, self._claims, self._group = folder, ledger, claims, group
        self._stop, self._report = stop, report
        self._units = Units(study, ledger.effort, group, self._pulse)
        self._checkpoints = Checkpoints(folder, study.header, group)
        self._rows_owed: list[int] = []
        self._rows_ready: set[int] = set()
        self._glanced_at = 0.0

    def run(self) -> bool:
        """Returns whether the work ran out, as opposed to being stopped."""
        try:
            for row in self._take("row", self._ledger.rows_left):
                if not self._compute_row(row):
                    self._rows_owed.append(row)
            self._lift_all()
            while self._rows_owed:
                self._wait()
            finished = True
        except Interrupted:
            finished = False
        self._checkpoints.save()
        return finished

    def _take(self, kind: str, units: list[int]) -> Iterator[int]:
        claimed = self._claims.take(kind, units)
        while (unit := self._group.on_leader(lambda: next(claimed, None))) is not None:
            yield unit

    def _pulse(self) -> None:
        stop = self._stop.pending
        if self._group.rank == 0 and time.monotonic() - self._glanced_at > _GLANCE_SECONDS:
            self._glanced_at = time.monotonic()
            stop = stop or self._claims.is_claimed(_STOP)
            self._report()
        stopping, due = self._group.max([stop, self._checkpoints.due])
        if stopping:
            self._claims.claim(_STOP)  # a signal may have reached this group alone
            raise Interrupted
        if due:
            self._checkpoints.save()

    def _row_is_ready(self, row: int) -> bool:
        def stored() -> dict[int, Entry]:
            contents = Contents()
            if self._folder.row_file(row).exists():
                contents.add(self._folder.row_file(row))
            return contents.circular

        if row in self._rows_ready:
            return True
        if not self._ledger.has_row(row):
            self._ledger.circular |= self._group.on_leader(stored)
        if ready := self._ledger.has_row(row):
            self._rows_ready.add(row)
        return ready

    def _compute_row(self, row: int) -> bool:
        """Returns false if another shard's job is at it."""
        with closing(self._folder.lock(f"row-{row}")) as lock:
            if not self._group.on_leader(lock.acquire):
                return False
            if self._row_is_ready(row):
                return True
            planned, stored = self._ledger.rows[row], self._ledger.circular
            # Read now: these entries may point into the very file that is about to be replaced.
            known = {r.id: _in_memory(stored[r.id]) for r in planned if r.id in stored and stored[r.id].record.fields}
            for entry in self._units.circular(planned, known):
                known[entry.record.id] = entry
                self._checkpoints.note_row(known.values())
            self._checkpoints.save()
        return True

    def _wait(self) -> None:
        """For rows that others compute. If a job that held one has died, it is ours again."""
        self._pulse()
        self._rows_owed = [row for row in self._rows_owed if not self._compute_row(row)]
        time.sleep(0.1 + 0.002 * self._claims.groups)  # many groups must not flood the file system

    def _lift_all(self) -> None:
        early: deque[int] = deque()  # claimed before their row was ready
        for torus in self._take("torus", self._ledger.tori_left):
            early.append(torus)
            # Hoarding claims would starve the other groups.
            while not self._lift_ready(early) and len(early) >= 4:
                self._wait()
        while early:
            if not self._lift_ready(early):
                self._wait()

    def _lift_ready(self, tori: deque[int]) -> bool:
        ready = [torus for torus in tori if self._row_is_ready(self._ledger.row_of[torus])]
        for torus in ready:
            self._pulse()
            saved = self._checkpoints.saved_steps(torus, self._ledger.effort)
            entry = self._units.lifted(self._ledger.circular[torus], saved, partial(self._checkpoints.note_step, torus))
            self._checkpoints.note_finished(entry)
            tori.remove(torus)
        return bool(ready)


def _in_memory(entry: Entry) -> Entry:
    numbers = entry.load()
    return Entry(entry.record, lambda: numbers)
