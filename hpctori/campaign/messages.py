"""What the dispatcher and the groups tell each other. A group also sends each circular torus, as its `Entry`."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from pathlib import Path
from typing import NamedTuple

from hpctori.store.records import Entry, Record

_BATCH_SECONDS = 0.2


@dataclass(frozen=True)
class ComputeRow:
    planned: Sequence[Record]
    stored: Sequence[Entry] = ()  # its tori that earlier jobs have left
    taken: Sequence[Entry] = ()  # those that an earlier result has, under their ids here
    guides: Sequence[Entry] = ()  # all that it has of this row, to start the others from
    is_shared: bool = False  # whether its stretches go back to the dispatcher, for other groups


@dataclass(frozen=True)
class ComputeStretch:
    planned: Sequence[Record]
    stored: Sequence[Entry]
    guides: Sequence[Entry]
    run_up: int = 0  # so many of the planned tori belong to the stretch before
    cpu_seconds: float = 0.0  # that its scout has taken


class Offer(NamedTuple):
    """What earlier results have for one lift."""

    same: Entry | None = None  # its end, under its id here
    stations: Sequence[Entry] = ()  # the torus at other parameters, or at a looser tolerance
    beside: Sequence[tuple[Entry, Entry]] = ()  # its neighbours in the row, before and after their lifts


@dataclass(frozen=True)
class Member:
    """A torus of a block."""

    id: int
    circular: Entry
    stored: Entry | None = None  # what an earlier job made of its lift
    is_settled: bool = False
    step_files: Sequence[Path] = ()
    offer: Offer = Offer()  # noqa: RUF009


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

    id: int


Task = ComputeRow | ComputeStretch | LiftBlock | NoMoreWork
Report = Entry | ComputeStretch | Lifted | Next


class Outbox:
    """A group's reports go in batches, since with a thousand groups rank 0 could not read each one alone."""

    def __init__(self) -> None:
        self._waiting: list[Report] = []
        self._sent_at = -inf

    def due(self, report: Report, now: float) -> list[Report]:
        """What to send now that there is this one more."""
        self._waiting.append(report)
        if isinstance(report, Entry | Lifted) and now - self._sent_at < _BATCH_SECONDS:
            return []
        batch, self._waiting, self._sent_at = self._waiting, [], now
        return batch
