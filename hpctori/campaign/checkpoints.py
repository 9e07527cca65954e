"""One group's unsaved work, and when to write it."""

import time
from collections.abc import Collection

from hpctori.campaign.units import Snapshot
from hpctori.errors import DamagedFile
from hpctori.parallel.group import Group
from hpctori.store.folder import Folder
from hpctori.store.hdf5 import read_file, write_file
from hpctori.store.records import Entry, Header

INTERVAL = 20.0
_MAX_UNSAVED_NUMBERS = 8 << 20


class Checkpoints:
    """Files are only ever added or replaced whole, so a kill at any moment leaves every one of them sound."""

    def __init__(self, folder: Folder, header: Header, group: Group) -> None:
        self._folder, self._header, self._group = folder, header, group
        self._saved_at = time.monotonic()
        self._finished: list[Entry] = []
        self._unsaved_numbers = 0  # a running total: `due` is asked at every Newton step
        self._row: Collection[Entry] = ()
        self._step: tuple[int, Snapshot] | None = None

    @property
    def due(self) -> bool:
        return time.monotonic() - self._saved_at > INTERVAL or self._unsaved_numbers > _MAX_UNSAVED_NUMBERS

    def note_row(self, entries: Collection[Entry]) -> None:
        """All that is known of the row under way."""
        self._row = entries

    def note_step(self, torus: int, snapshot: Snapshot) -> None:
        self._step = torus, snapshot

    def note_finished(self, entry: Entry) -> None:
        self._finished.append(entry)
        self._unsaved_numbers += entry.record.size(self._header)
        self._step = None

    def save(self) -> None:
        folder, finished = self._folder, self._finished
        if row := list(self._row):
            write_file(folder.row_file(row[0].record.row), self._header, {"circular": row}, self._group)
        if finished:
            write_file(folder.new_part(), self._header, {"lifted": finished}, self._group)
            for entry in finished if self._group.rank == 0 else ():
                folder.step_file(entry.record.id).unlink(missing_ok=True)
        if self._step:
            write_file(folder.step_file(self._step[0]), self._header, {"steps": self._step[1]()}, self._group)
        self._row, self._finished, self._step = [], [], None
        self._unsaved_numbers, self._saved_at = 0, time.monotonic()

    def saved_steps(self, torus: int, effort: float) -> list[Entry]:
        """Where an earlier job left this torus, if it was trying as hard."""

        def read() -> list[Entry]:
            try:
                steps = read_file(self._folder.step_file(torus))[1]["steps"]
            except (FileNotFoundError, DamagedFile):
                return []
            return [entry for entry in steps if entry.record.effort == effort]

        return self._group.on_leader(read)
