"""The two units of work: a row of circular tori, and the lift of one of them."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from math import isnan

import numpy as np

from hpctori import progress
from hpctori.campaign.study import ROW_BUDGET, Study
from hpctori.errors import Failure
from hpctori.families.rows import walk
from hpctori.method.amplitude import size_holds, with_amplitude
from hpctori.method.continuation import Waypoint
from hpctori.method.holds import frequencies_of
from hpctori.method.iterate import Iterate
from hpctori.method.lift import budget, lift
from hpctori.method.resonances import blamed
from hpctori.method.solver import Solver
from hpctori.method.verification import Verified
from hpctori.parallel.group import SERIAL, Group
from hpctori.store.packing import bare, pack, unpack
from hpctori.store.records import COMPUTED, DONE, Entry, Record

# Packs the last tori of a continuation. It is collective and large, so it runs only when they are saved.
Snapshot = Callable[[], list[Entry]]


def _failed(record: Record, failure: Failure, last: Iterate) -> Record:
    """With the cause, and how far the torus got."""
    failure = blamed(failure, last.rho, last.period, last.model.frequencies)
    return replace(
        record,
        outcome=failure.cause,
        detail=failure.detail,
        parameters=tuple(last.parameters.values()),
        rate=last.rate,
        grid=last.grid.shape,
        segments=last.segments,
    )


@dataclass
class Units:
    """Every rank of the group calls these methods together, and gets the same entries."""

    study: Study
    effort: float
    group: Group = SERIAL
    detailed: bool = False  # whether to show the progress within a torus, as for a study of one

    def _seconds_since(self, start: float) -> float:
        return float(self.group.sum(time.process_time() - start))

    def _counter(self, stage: str, place: Callable[[], list[str]] = list) -> Callable[[], None]:
        """What a solver calls at each step, to show how far one torus has got."""
        steps = count(1)

        def show() -> None:
            if self.detailed:
                progress.show(stage, detail=", ".join([*place(), f"step {next(steps)}"]))

        return show

    def _verified(self, record: Record, verified: Verified, outcome: str) -> Entry:
        record = replace(record, outcome=outcome, torus_error=verified.torus_error, bundle_error=verified.bundle_error)
        return pack(record, verified.iterate, normals=outcome == COMPUTED)

    def circular(self, planned: Sequence[Record], stored: Mapping[int, Entry]) -> Iterator[Entry]:
        """The tori of a row that are not among the `stored` successes."""
        study, start = self.study, time.process_time()
        settings = study.settings.model_copy(update={"grid": None})
        known = {
            index: (entry.record.entrance, unpack(entry, study.header, study.model, self.group))
            for index, record in enumerate(planned)
            if (entry := stored.get(record.id)) and entry.record.fields
        }
        new_solver = partial(
            Solver, settings, self.group, ROW_BUDGET * max(1.0, self.effort), on_flow=self._counter("circular torus")
        )
        for index, entrance, outcome in walk(study.row(planned), new_solver, known):
            seconds = self._seconds_since(start)
            record = replace(planned[index], entrance=entrance, effort=self.effort, cpu_seconds=seconds)
            if isinstance(outcome, Failure):
                failure = blamed(outcome, np.array(record.rho), 1.0 if isnan(record.T) else record.T, ())
                yield bare(replace(record, outcome=failure.cause, detail=failure.detail))
            else:
                yield self._verified(replace(record, energy=outcome.iterate.energy()), outcome, COMPUTED)
            start = time.process_time()

    def lifted(
        self, circular: Entry, saved: Sequence[Entry] = (), note_step: Callable[[Snapshot], None] = lambda _: None
    ) -> Entry:
        """Lift a torus, from the `saved` steps if there are any."""
        study, source = self.study, circular.record
        record = Record(
            source.id, source.row, DONE, rho=source.rho, T=source.T, amplitude=source.amplitude, effort=self.effort
        )
        if not source.fields:
            return bare(replace(record, outcome="no-circular-torus", detail=f"{source.outcome}: {source.detail}"))
        start = time.process_time()
        base = unpack(circular, study.header, study.model, self.group)
        settings = study.settings.model_copy(update={"effort": self.effort})
        latest, earlier = Waypoint([base], settings.first_step), 0.0

        def place() -> list[str]:
            return [
                f"{name} = {latest.trail[-1].parameters[name]:.4g} of {end:.4g}" for name, end in study.legs.items()
            ]

        solver = Solver(
            settings, self.group, budget(base, len(study.legs), settings), on_flow=self._counter("lift", place)
        )
        if saved:
            latest = Waypoint(
                [unpack(entry, study.header, study.model, self.group) for entry in saved], saved[0].record.step
            )
            solver.spent, earlier = saved[0].record.spent, saved[0].record.cpu_seconds

        def timed() -> Record:
            return replace(record, cpu_seconds=earlier + self._seconds_since(start), spent=solver.spent)

        def reached(waypoint: Waypoint) -> None:
            nonlocal latest
            latest, now = waypoint, replace(timed(), outcome="under-way", step=waypoint.step)
            note_step(lambda: [pack(now, iterate, normals=True) for iterate in waypoint.trail])

        by_amplitude = study.quantity == "amplitude"
        try:
            holds = size_holds(base) if by_amplitude else frequencies_of(base)
            verified = lift(latest, study.legs, holds, solver, reached)
            if by_amplitude:
                verified = with_amplitude(verified, source.amplitude, solver)
        except Failure as caught:
            return bare(_failed(timed(), caught, latest.trail[-1]))
        return self._verified(timed(), verified, DONE)
