"""The two units of work, a row of circular tori and the lift of one of them, from stored entries to stored entries."""

import time
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import count

from hpctori import progress
from hpctori.campaign.blocks import Predecessors
from hpctori.campaign.entries import failed, progress_in, succeeded, under_way
from hpctori.campaign.plan import header_of, planned_row
from hpctori.errors import Failure
from hpctori.method.iterate import Iterate
from hpctori.outcomes import Outcome
from hpctori.parallel.group import SERIAL, Group
from hpctori.request.lifting import Lifting, Origin
from hpctori.request.stages import grow
from hpctori.request.study import Study
from hpctori.solver.verification import Verified
from hpctori.store.packing import unpack
from hpctori.store.records import Entry, Header, Record

# Packs the last tori of a continuation. That is collective and copies much, so it is put off until they are saved.
Snapshot = Callable[[], list[Entry]]


@dataclass
class Units:
    """Every rank of the group calls these methods together, and gets the same entries."""

    study: Study
    effort: float
    group: Group = SERIAL
    block: int = 1  # the folder's, for the header
    detailed: bool = False  # whether to show the progress within a torus, as for a study of one

    @cached_property
    def header(self) -> Header:
        return header_of(self.study, self.block)

    def unpacked(self, entry: Entry) -> Iterate:
        return unpack(entry, self.header, self.study.model, self.group)

    def _seconds_since(self, start: float) -> float:
        return float(self.group.sum(time.process_time() - start))

    def _counter(self, stage: str, place: Callable[[], list[str]] = list) -> Callable[[float], None]:
        """What a solver calls at each step, to show how far one torus has got."""
        steps = count(1)

        def show(_cost: float) -> None:
            if self.detailed:
                progress.show(stage, detail=", ".join([*place(), f"step {next(steps)}"]))

        return show

    def circular(self, planned: Sequence[Record], stored: Mapping[int, Entry]) -> Iterator[Entry]:
        """The tori of a row that are not among the `stored` successes."""
        start = time.process_time()
        known = {
            place: (entry.record.entrance, self.unpacked(entry))
            for place, record in enumerate(planned)
            if (entry := stored.get(record.id)) and entry.record.fields
        }
        row, on_flow = planned_row(self.study.family, planned), self._counter("circular torus")
        for place, entrance, result in grow(self.study, row, self.effort, self.group, known, on_flow):
            seconds = self._seconds_since(start)
            record = replace(planned[place], detail="", entrance=entrance, effort=self.effort, cpu_seconds=seconds)
            if isinstance(result, Failure):
                yield failed(record, result)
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
            return failed(record, Failure(Outcome.NO_CIRCULAR_TORUS, f"{source.outcome}: {source.detail}"))

        start, earlier = time.process_time(), saved[0].record.cpu_seconds if saved else 0.0
        torus = self.unpacked(circular)
        verified = Verified(torus, source.torus_error, source.bundle_error, torus)
        lifting = Lifting(
            self.study, Origin(verified, source.row, source.amplitude, source.entrance), self.effort, self.group
        )

        def as_it_was_solved(entry: Entry) -> Iterate:
            is_halved = lifting.is_direct and entry.record.segments < source.segments
            return replace(self.unpacked(entry), reversal=lifting.reversal if is_halved else None)

        watched = weakref.proxy(lifting)  # it holds `place`, and a cycle would keep its arrays alive

        def place() -> list[str]:
            here = watched.lift.progress.newest.parameters
            return [f"{name} = {here[name]:.4g} of {end:.4g}" for name, end in self.study.problem.legs.items()]

        def timed() -> Record:
            seconds = earlier + self._seconds_since(start)
            return replace(record, cpu_seconds=seconds, spent=lifting.solver.spent, entrance=lifting.route)

        lifting.on_flow = self._counter("lift", place)
        if saved:
            lifting.take(saved[0].record.entrance)
            lifting.lift.progress = progress_in(saved, lifting.lift.progress, as_it_was_solved)
            lifting.solver.spent = saved[0].record.spent
        guess = predecessors.guess(source, lifting) if predecessors and not saved else None
        try:
            verified = lifting.run(guess, lambda: note_step(partial(under_way, timed(), lifting.lift.progress)))
        except Failure as failure:
            return failed(timed(), failure, lifting.furthest)
        if self.detailed and self.group.rank == 0:
            lifting.warn(verified)
        return succeeded(replace(timed(), detail=lifting.detail), verified, Outcome.LIFTED)
