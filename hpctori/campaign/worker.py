"""One group's part in a job: it does the tasks that it is given, until none is left or it is told to stop."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

from hpctori.campaign.blocks import Predecessors
from hpctori.campaign.checkpoints import Checkpoints
from hpctori.campaign.dispatch import ComputeRow, LiftBlock, Lifted, Member, Next, Task
from hpctori.campaign.tasks import Tasks
from hpctori.errors import DamagedFile, Interrupted, MissingFile
from hpctori.runtime import cancellation
from hpctori.runtime.parallel.watch import Watch
from hpctori.store.records import Entry

# How often a group that waits for a task sees to its checkpoints.
_WAIT_SECONDS = 1.0


class Worker:
    """The group's leader speaks with the dispatcher, and tells the other ranks."""

    def __init__(self, tasks: Tasks, checkpoints: Checkpoints, watch: Watch) -> None:
        self._tasks, self._group, self._checkpoints, self._watch = tasks, tasks.group, checkpoints, watch

    def run(self) -> bool:
        """Returns whether the work ran out, as opposed to being stopped."""
        finished = False
        with suppress(Interrupted):
            while isinstance(task := self._next_task(), ComputeRow | LiftBlock):
                if isinstance(task, ComputeRow):
                    self._compute_row(task)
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

        if self._group.rank == 0:
            self._watch.tell_job(Next())
        while (task := self._group.on_leader(answer)) is None:
            self._checkpoints.save_if_due()
        return task

    def _compute_row(self, task: ComputeRow) -> None:
        def successes() -> dict[int, Entry]:
            found: dict[int, Entry] = {}
            for entry in task.stored:
                with suppress(MissingFile, DamagedFile):  # it is then computed again
                    found |= {entry.record.id: entry.loaded()} if entry.record.fields else {}
            return found

        known = self._group.on_leader(successes)
        self._checkpoints.begin_row(known, len(task.planned))
        with cancellation.stoppable(self._brake):
            for entry in self._tasks.circular(task.planned, known):
                if self._group.rank == 0:
                    self._watch.tell_job(entry)
                self._checkpoints.note_circular(entry)

    def _lift_block(self, task: LiftBlock) -> None:
        predecessors = Predecessors(self._tasks.unpacked)
        for member in task.members:
            lifted = member.stored if member.stored and member.is_settled else self._lift(member, predecessors)
            predecessors.add(member.circular, lifted)

    def _lift(self, member: Member, predecessors: Predecessors) -> Entry:
        note_step = partial(self._checkpoints.note_step, member.circular.record.id)
        saved = self._checkpoints.begin_lift(member.step_files)
        with cancellation.stoppable(self._brake):
            cancellation.beat()
            entry = self._tasks.lifted(member.circular, saved, note_step, predecessors)
        if member.stored and member.stored.record.is_whole and not entry.record.is_whole:  # a retry loses no torus
            entry = replace(member.stored, record=replace(member.stored.record, effort=entry.record.effort))
        self._checkpoints.note_finished(entry)
        if self._group.rank == 0:
            self._watch.tell_job(Lifted())
        return entry
