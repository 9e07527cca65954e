"""The two units of work, a row of circular tori and the lift of one of them, from stored entries to stored entries."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count

from hpctori import progress
from hpctori.campaign.plan import header_of, planned_row
from hpctori.errors import Failure
from hpctori.families.rows import Quantity
from hpctori.method.iterate import Iterate
from hpctori.outcomes import Outcome
from hpctori.parallel.group import SERIAL, Group
from hpctori.request.stages import Lifting, grow
from hpctori.request.study import Study
from hpctori.solver.continuation import Waypoint
from hpctori.solver.verification import Verified
from hpctori.store.packing import bare, pack, unpack
from hpctori.store.records import Entry, Header, Record

# Packs the last tori of a continuation. That is collective and copies much, so it is put off until they are saved.
Snapshot = Callable[[], list[Entry]]


def _failed(record: Record, failure: Failure, last: Iterate | None = None) -> Entry:
    """With the cause and, given the `last` torus that was reached, how far it got."""
    record = replace(record, outcome=failure.outcome, detail=failure.detail)
    if last is not None:
        parameters = tuple(last.parameters.values())
        record = replace(record, parameters=parameters, rate=last.rate, grid=last.grid.shape, segments=last.segments)
    return bare(record)


def _succeeded(record: Record, verified: Verified, outcome: Outcome) -> Entry:
    record = replace(record, outcome=outcome, torus_error=verified.torus_error, bundle_error=verified.bundle_error)
    return pack(record, verified.iterate, normals=outcome == Outcome.COMPUTED)  # only a lift needs the normals


@dataclass
class Units:
    """Every rank of the group calls these methods together, and gets the same entries."""

    study: Study
    effort: float
    group: Group = SERIAL
    detailed: bool = False  # whether to show the progress within a torus, as for a study of one

    @cached_property
    def header(self) -> Header:
        return header_of(self.study)

    def _unpacked(self, entry: Entry) -> Iterate:
        return unpack(entry, self.header, self.study.model, self.group)

    def _seconds_since(self, start: float) -> float:
        return float(self.group.sum(time.process_time() - start))

    def _counter(self, stage: str, place: Callable[[], list[str]] = list) -> Callable[[], None]:
        """What a solver calls at each step, to show how far one torus has got."""
        steps = count(1)

        def show() -> None:
            if self.detailed:
                progress.show(stage, detail=", ".join([*place(), f"step {next(steps)}"]))

        return show

    def circular(self, planned: Sequence[Record], stored: Mapping[int, Entry]) -> Iterator[Entry]:
        """The tori of a row that are not among the `stored` successes."""
        start = time.process_time()
        known = {
            place: (entry.record.entrance, self._unpacked(entry))
            for place, record in enumerate(planned)
            if (entry := stored.get(record.id)) and entry.record.fields
        }
        row, on_flow = planned_row(self.study.family, planned), self._counter("circular torus")
        for place, entrance, result in grow(self.study, row, self.effort, self.group, known, on_flow):
            seconds = self._seconds_since(start)
            record = replace(planned[place], entrance=entrance, effort=self.effort, cpu_seconds=seconds)
            if isinstance(result, Failure):
                yield _failed(record, result)
            else:
                yield _succeeded(replace(record, energy=result.iterate.energy()), result, Outcome.COMPUTED)
            start = time.process_time()

    def lifted(
        self, circular: Entry, saved: Sequence[Entry] = (), note_step: Callable[[Snapshot], None] = lambda _: None
    ) -> Entry:
        """Lift a torus, from the `saved` steps if there are any."""
        source, legs = circular.record, self.study.problem.legs
        record = Record(source.id, source.row, Outcome.UNDER_WAY, rho=source.rho, T=source.T, effort=self.effort)
        record = replace(record, amplitude=source.amplitude)
        if not source.fields:
            return _failed(record, Failure(Outcome.NO_CIRCULAR_TORUS, f"{source.outcome}: {source.detail}"))

        start, earlier = time.process_time(), saved[0].record.cpu_seconds if saved else 0.0
        amplitude = source.amplitude if self.study.family.quantity == Quantity.AMPLITUDE else None
        lifting = Lifting(self.study, self._unpacked(circular), amplitude, self.effort, self.group)
        if saved:
            lifting.waypoint = Waypoint(list(map(self._unpacked, saved)), saved[0].record.step)
            lifting.spent = saved[0].record.spent

        def place() -> list[str]:
            return [f"{name} = {lifting.last.parameters[name]:.4g} of {end:.4g}" for name, end in legs.items()]

        def timed() -> Record:
            return replace(record, cpu_seconds=earlier + self._seconds_since(start), spent=lifting.spent)

        def on_waypoint() -> None:
            now, trail = replace(timed(), step=lifting.waypoint.step), lifting.waypoint.trail
            note_step(lambda: [pack(now, iterate, normals=True) for iterate in trail])

        try:
            verified = lifting.run(self._counter("lift", place), on_waypoint)
        except Failure as failure:
            return _failed(timed(), failure, lifting.last)
        return _succeeded(timed(), verified, Outcome.LIFTED)
