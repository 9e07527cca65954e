"""One group's part in a job: it does the tasks that it is given, until none is left or it is told to stop."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

from hpctori.campaign.checkpoints import Checkpoints
from hpctori.campaign.lifter import Lifter
from hpctori.campaign.messages import (
    ComputeRow,
    ComputeStretch,
    LiftBlock,
    Lifted,
    Member,
    Next,
    NoMoreWork,
    Outbox,
    Report,
    Task,
)
from hpctori.campaign.tasks import Tasks
from hpctori.compute.walking import is_cut
from hpctori.errors import Interrupted
from hpctori.runtime import cancellation
from hpctori.runtime.parallel.watch import Watch
from hpctori.store.records import Entry

# How often a group that waits for a task sees to its checkpoints.
_WAIT_SECONDS = 1.0


class Worker:
    """The group's leader speaks with the dispatcher, and tells the other ranks."""

    def __init__(self, tasks: Tasks, checkpoints: Checkpoints, watch: Watch) -> None:
        self._tasks, self._group, self._checkpoints, self._watch = tasks, tasks.group, checkpoints, watch
        self._outbox = Outbox()

    def run(self) -> bool:
        """Returns whether the work ran out, as opposed to being stopped."""
        finished = False
        with suppress(Interrupted):
            while not isinstance(task := self._next_task(), NoMoreWork):
                if isinstance(task, ComputeRow):
                    self._compute_row(task)
                elif isinstance(task, ComputeStretch):
                    self._grow(self._tasks.stretch(task), self._checkpoints.note_part_of_a_row)
                else:
                    self._lift_block(task)
            finished = True
        self._checkpoints.save()
        return finished

    def _brake(self) -> None:
        if self._watch.stopping:
            self._group.interrupt()

    def _next_task(self) -> Task:
        def answer() -> Task | None:
            task = self._watch.receive(_WAIT_SECONDS)
            if task is None and self._watch.stopping:
                raise Interrupted
            return task

        self._report(Next())
        while (task := self._group.on_leader(answer)) is None:
            self._checkpoints.save_if_due()
        return task

    def _report(self, message: Report) -> None:
        if self._group.rank == 0 and (batch := self._outbox.due(message, time.monotonic())):
            self._watch.tell_job(batch)

    def _compute_row(self, task: ComputeRow) -> None:
        task = replace(task, stored=self._tasks.loaded([entry for entry in task.stored if entry.record.fields]))
        if task.is_shared and is_cut(len(task.planned), self._tasks.study.family.quantity):
            self._grow(self._tasks.circular(task, self._report), self._checkpoints.note_part_of_a_row)
        else:
            self._checkpoints.begin_row({entry.record.id: entry for entry in task.stored}, len(task.planned))
            self._grow(self._tasks.circular(task), self._checkpoints.note_circular)

    def _grow(self, entries: Iterator[Entry], note: Callable[[Entry], None]) -> None:
        with cancellation.stoppable(self._brake):
            for entry in entries:
                self._report(entry)
                note(entry)

    def _lift_block(self, task: LiftBlock) -> None:
        lifter = Lifter(self._tasks)
        for member in lifter.in_order(task.members):
            lifter.add(member, member.stored if member.stored and member.is_settled else self._lift(member, lifter))

    def _lift(self, member: Member, lifter: Lifter) -> Entry:
        saved = self._checkpoints.begin_lift(member.step_files)
        with cancellation.stoppable(self._brake):
            cancellation.beat()
            entry = lifter.lifted(member, saved, partial(self._checkpoints.note_step, member.id))
        if member.stored and member.stored.record.is_whole and not entry.record.is_whole:  # a retry loses no torus
            entry = replace(member.stored, record=replace(member.stored.record, effort=entry.record.effort))
        self._checkpoints.note_finished(entry)
        self._report(Lifted(member.id))
        return entry
