"""The two tasks, a row of circular tori and the lift of one of them, from stored entries to stored entries."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import count
from typing import Any

from hpctori.campaign.blocks import Predecessors
from hpctori.campaign.entries import checkpoint_in, failed, succeeded, under_way
from hpctori.campaign.plan import header_of, planned_row
from hpctori.compute.algorithm import grow, lift
from hpctori.compute.routes import Checkpoint, Origin, Routes
from hpctori.compute.study import Study
from hpctori.errors import Finding, Outcome
from hpctori.families.rows import Candidate
from hpctori.method.iterate import Iterate
from hpctori.report.sentences import note
from hpctori.runtime import progress
from hpctori.runtime.parallel.group import SERIAL, Group
from hpctori.solver.faster_angles import FasterAngles
from hpctori.solver.verification import Verified
from hpctori.store.packing import bare, unpack
from hpctori.store.records import Entry, Header, Record

# Packs the last tori of a continuation. That is collective and copies much, so it is put off until they are saved.
Snapshot = Callable[[], list[Entry]]


@dataclass
class Tasks:
    """Every rank of the group calls these methods together, and gets the same entries."""

    study: Study
    effort: float
    group: Group = SERIAL
    block: int = 1  # the folder's, for the header
    detailed: bool = False  # whether to show the progress within a torus, as for a study of one
    keeps_furthest: bool = False

    @cached_property
    def header(self) -> Header:
        return header_of(self.study, self.block)

    def unpacked(self, entry: Entry) -> Iterate:
        return unpack(entry, self.header, self.study.model, self.group)

    def _seconds_since(self, start: float) -> float:
        return float(self.group.sum(time.process_time() - start))

    def _counter(self, stage: Callable[[], str], place: Callable[[], list[str]] = list) -> Callable[[float], None]:
        """What a solver calls at each step, to show how far one torus has got."""
        steps = count(1)

        def show(_cost: float) -> None:
            if self.detailed:
                progress.show(stage(), detail=", ".join([*place(), f"step {next(steps)}"]))

        return show

    def circular(self, planned: Sequence[Record], stored: Mapping[int, Entry]) -> Iterator[Entry]:
        """The tori of a row that are not among the `stored` successes."""
        start = time.process_time()
        known = {
            place: (Candidate(**entry.record.candidate), self.unpacked(entry))
            for place, record in enumerate(planned)
            if (entry := stored.get(record.id)) and entry.record.fields
        }
        row, on_flow = planned_row(self.study.family, planned), self._counter(lambda: "circular torus")
        for place, candidate, result in grow(self.study, row, self.effort, self.group, known, on_flow):
            seconds = self._seconds_since(start)
            record = replace(
                planned[place], detail="", candidate=vars(candidate), effort=self.effort, cpu_seconds=seconds
            )
            if isinstance(result, Finding):
                yield failed(record, result, self.study.problem.units)
            else:
                yield succeeded(replace(record, energy=result.iterate.energy()), result, Outcome.COMPUTED)
            start = time.process_time()

    def lifted(
        self,
        circular: Entry,
        saved: Sequence[Entry] = (),
        note_step: Callable[[Snapshot], None] = lambda _: None,
        predecessors: Predecessors | None = None,
    ) -> Entry:
        """Lift a torus: from the `saved` steps if there are any, and else from its `predecessors` if they can help."""
        source = circular.record
        record = Record(source.id, source.row, Outcome.UNDER_WAY, rho=source.rho, T=source.T, effort=self.effort)
        record = replace(record, amplitude=source.amplitude)
        if not source.fields:
            detail = f"{source.outcome}: {source.detail}"
            return bare(replace(record, outcome=Outcome.NO_CIRCULAR_TORUS, detail=detail, finding=source.finding))
        start, earlier = time.process_time(), saved[0].record.cpu_seconds if saved else 0.0
        problem, torus = self.study.problem, self.unpacked(circular)
        here, stage = dict(problem.start), "lift"

        def place() -> list[str]:
            return [f"{name} = {here[name]:.4g} of {end:.4g}" for name, end in problem.legs.items()]

        def timed(**columns: Any) -> Record:
            return replace(record, cpu_seconds=earlier + self._seconds_since(start), **columns)

        def on_progress(checkpoint: Checkpoint, angles: FasterAngles) -> None:
            here.update(checkpoint.progress.newest.parameters)
            note_step(partial(under_way, timed(), checkpoint, angles.left))

        def on_verdict(finding: Finding) -> None:
            nonlocal stage
            stage = f"{finding.cause}; seeking the furthest torus"

        verified = Verified(torus, source.torus_error, source.bundle_error, torus)
        origin = Origin(verified, source.row, source.amplitude, Candidate(**source.candidate))
        on_flow = self._counter(lambda: stage, place)
        routes = Routes(self.study, origin, self.effort, self.group, on_flow, on_progress, self.keeps_furthest)
        if saved:
            routes.saved = checkpoint_in(saved, routes, self.unpacked)
        elif predecessors:
            routes.guess = predecessors.guess(source, routes)
        candidate, lifted = lift(routes, on_verdict)
        if isinstance(candidate, Finding):
            return failed(timed(spent=routes.spent), candidate, problem.units, lifted, keep=self.keeps_furthest)
        if self.detailed and self.group.rank == 0:
            routes.warn_of_moves(lifted)
        record = timed(spent=routes.spent, candidate=vars(candidate), moves=tuple(routes.moves))
        return succeeded(replace(record, detail=note(routes.moves, problem.units.length_text)), lifted, Outcome.LIFTED)
