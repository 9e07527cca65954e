"""The two stages of every torus: it is grown in the autonomous model, and then lifted.

A single torus and a campaign call these same functions. All the ranks of the group call them together.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np

from hpctori.errors import Failure
from hpctori.families.rows import Quantity, Row
from hpctori.families.walking import Grown, walk
from hpctori.method.holds import frequencies_of
from hpctori.method.iterate import Iterate
from hpctori.parallel.group import SERIAL, Group
from hpctori.request.study import Study
from hpctori.solver.amplitude import size_holds, with_amplitude
from hpctori.solver.budget import circular_budget, lift_budget
from hpctori.solver.continuation import Waypoint
from hpctori.solver.diagnosis import blamed
from hpctori.solver.lift import lift
from hpctori.solver.solver import Solver
from hpctori.solver.verification import Verified


def grow(
    study: Study,
    row: Row,
    effort: float,
    group: Group = SERIAL,
    known: Mapping[int, tuple[int, Iterate]] | None = None,
    on_flow: Callable[[], None] = lambda: None,
) -> Iterator[Grown]:
    """The circular tori of a row, as `walk` gives them, with each failure diagnosed."""
    settings = study.settings.model_copy(update={"grid": None})  # a fixed grid is for the lift
    new_solver = partial(Solver, settings, group, circular_budget(effort), on_flow=on_flow)
    for grown in walk(study.family, row, new_solver, known or {}):
        if isinstance(grown.result, Failure):
            # With no external frequency the resonances are those of rho, and T only scales their widths.
            period = row.values[grown.place] if row.quantity == Quantity.PERIOD else 1.0
            grown = grown._replace(result=blamed(grown.result, np.array(row.rhos), period, ()))
        yield grown


class Lifting:
    """The lift of one circular torus. `waypoint` and `spent` say how far it has got, and a restart may set them.

    A torus that was asked for by its `amplitude` keeps that. Any other keeps its frequencies.
    """

    def __init__(
        self, study: Study, circular: Iterate, amplitude: float | None, effort: float, group: Group = SERIAL
    ) -> None:
        self._settings, self._group = study.settings.model_copy(update={"effort": effort}), group
        self._legs, self._amplitude = study.problem.legs, amplitude
        self._holds = frequencies_of(circular) if amplitude is None else size_holds(circular)
        self._budget = lift_budget(circular, len(self._legs), self._settings)
        self.waypoint, self.spent = Waypoint([circular], self._settings.first_step), 0.0

    @property
    def last(self) -> Iterate:
        """The furthest torus so far."""
        return self.waypoint.trail[-1]

    def run(
        self, on_flow: Callable[[], None] = lambda: None, on_waypoint: Callable[[], None] = lambda: None
    ) -> Verified:
        """Go on to the target, or raise a diagnosed Failure."""
        solver = Solver(self._settings, self._group, self._budget, self.spent, on_flow)

        def reached(waypoint: Waypoint) -> None:
            self.waypoint, self.spent = waypoint, solver.spent
            on_waypoint()

        try:
            verified = lift(self.waypoint, self._legs, self._holds, solver, reached)
            return verified if self._amplitude is None else with_amplitude(verified, self._amplitude, solver)
        except Failure as failure:
            raise blamed(failure, self.last.rho, self.last.period, self.last.model.frequencies) from None
        finally:
            self.spent = solver.spent
