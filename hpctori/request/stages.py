"""The two stages of every torus: it is grown in the autonomous model, and then lifted.

A single torus and a campaign call these same functions. All the ranks of the group call them together.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial

from hpctori.errors import Failure, InputError
from hpctori.families.family import Family
from hpctori.families.rows import Quantity, Row
from hpctori.families.walking import Grown, walk
from hpctori.method.holds import frequencies_of
from hpctori.method.iterate import Iterate
from hpctori.method.reversal import about_its_axis, halved
from hpctori.parallel.group import SERIAL, Group
from hpctori.request.study import Study
from hpctori.solver.amplitude import size_holds, with_amplitude
from hpctori.solver.budget import circular_budget, lift_solver
from hpctori.solver.lift import Lift
from hpctori.solver.neighbours import Neighbour
from hpctori.solver.solver import Solver
from hpctori.solver.symmetry import reversal_for
from hpctori.solver.verification import Verified


def grow(
    study: Study,
    row: Row,
    effort: float,
    group: Group = SERIAL,
    known: Mapping[int, tuple[int, Iterate]] | None = None,
    on_flow: Callable[[float], None] = lambda _: None,
) -> Iterator[Grown]:
    """The circular tori of a row, as `walk` gives them."""
    settings = study.settings.model_copy(update={"grid": None})  # a fixed grid is for the lift
    new_solver = partial(Solver, settings, group, circular_budget(effort), on_flow=on_flow)
    return walk(study.family, row, new_solver, known or {})


class Lifting:
    """The lift of one circular torus. Its `lift` and its `solver` say how far it has got, and a restart may set them.

    A torus that was asked for by its amplitude keeps that `amplitude`. Any other keeps its frequencies.
    """

    def __init__(
        self, study: Study, circular: Verified, amplitude: float, effort: float, group: Group = SERIAL
    ) -> None:
        settings = study.settings.model_copy(update={"effort": effort})
        whole, legs = circular.iterate, study.problem.legs
        self._amplitude = amplitude if study.family.quantity == Quantity.AMPLITUDE else None
        self.reversal = reversal_for(whole, study.problem.target, settings) if legs else None
        self.start = halved(whole, self.reversal) if self.reversal else whole
        holds = frequencies_of(whole) if self._amplitude is None else size_holds(whole)
        self.lift = Lift(replace(circular, working=self.start), legs, holds)
        self.solver = lift_solver(self.start, len(legs), settings, group)

    def neighbour(self, circular: Iterate, lifted: Iterate) -> Neighbour:
        """Another torus of the same row, in the form in which this one is solved."""
        if self.reversal:
            own = about_its_axis(circular, self.reversal.signs, self.reversal.first)
            circular, lifted = halved(replace(circular, normals=None), own), halved(lifted, own)
        return Neighbour.between(circular, lifted)

    def run(self, guess: Iterate | None = None, on_progress: Callable[[], None] = lambda: None) -> Verified:
        """Go on to the target, or raise Failure."""
        verified = self.lift.run(self.solver, guess, on_progress)
        try:
            return verified if self._amplitude is None else with_amplitude(verified, self._amplitude, self.solver)
        except Failure as failure:
            raise Failure(failure.outcome, f"{failure.detail}, as it was resized") from None


def only_row(family: Family, *, warn: bool = False) -> Row:
    spans = [family.span(row) for row in range(family.row_count)]
    if warn:
        family.warn_of_rows(spans)
    values = family.values(spans)
    if (count := sum(map(len, values))) != 1:
        raise InputError(f"this asks for {count} tori; use hpctori.run for a family")
    row = next(row for row in range(len(spans)) if values[row])
    return family.row(row, spans[row].rhos, values[row])
