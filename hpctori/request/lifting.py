"""The lift of one circular torus, by one route after another.

The *direct* route continues the circular torus itself. A small torus is too fragile for that, so a torus that was asked
for by its amplitude has other routes: its periodic orbit is lifted, and the torus is grown around that. If the
frequencies are ours to choose, a few orbits nearby are tried too. One that was asked for by its sizes goes directly,
but may end at neighbouring sizes.
"""

import logging
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hpctori.errors import Failure
from hpctori.families.cutting import sparingly_cut
from hpctori.families.rows import Spare
from hpctori.families.seed import first_torus_at_its_period
from hpctori.method.holds import frequencies_of
from hpctori.method.iterate import Iterate
from hpctori.method.reversal import about_its_axis, halved
from hpctori.outcomes import Outcome
from hpctori.parallel.group import SERIAL, Group
from hpctori.request.study import Study
from hpctori.solver.amplitude import Sizing, with_amplitude
from hpctori.solver.budget import lift_solver
from hpctori.solver.lift import Lift, Progress
from hpctori.solver.neighbours import Neighbour
from hpctori.solver.sizes import Sizes, with_sizes
from hpctori.solver.symmetry import reversal_for
from hpctori.solver.trimming import regridded
from hpctori.solver.verification import Verified, finish

log = logging.getLogger(__name__)

# The most effort that a route gets while others are untried: the direct one, one by an orbit, and one to some sizes.
_FIRST_EFFORT, _FIRST_EFFORT_BY_AN_ORBIT, _FIRST_EFFORT_AT_A_SIZE = 0.08, 1.0, 0.5
# At fixed actions a lift adds about so many times e to the sizes of a torus at L1 or L2. Aiming off saves a resizing.
_SWELLING = 0.72


class Origin(NamedTuple):
    """A circular torus, with its place in the plan and the way by which it was reached."""

    torus: Verified
    row: int
    amplitude: float
    entrance: int = 0


class _Route(NamedTuple):
    spare: Spare | None  # None for the direct route
    effort: float
    sizes: Sizes | None = None  # at which a direct route ends


class Lifting:
    """`route`, `lift` and `solver` say how far it has got. A restart calls `take`, and then sets the last two.

    A torus that was asked for by its amplitude or its sizes keeps those. Any other keeps its frequencies.
    """

    def __init__(self, study: Study, origin: Origin, effort: float, group: Group = SERIAL) -> None:
        self._study, self._origin, self._group = study, origin, group
        sizing, self._spares = study.family.sizing(origin.row), study.family.spares(origin.row)
        self._sizing = sizing if isinstance(sizing, Sizing) else None
        self._sizes = sizing.with_neighbours() if isinstance(sizing, Sizes) else []
        whole = origin.torus.iterate
        self.reversal = reversal_for(whole, study.problem.target, study.settings) if study.problem.legs else None
        self.start = halved(whole, self.reversal) if self.reversal else whole
        self.on_flow: Callable[[float], None] = lambda _: None
        self.furthest = origin.torus  # after a failure, the furthest torus that was verified
        self._note = ""  # after a success, how the lift has strayed from what was asked
        self.detail = ""  # that, and how the plan had
        self._routes, self.route = self._planned(effort), -1
        self.lift = self._direct_lift(self._routes[0].sizes)

    def _planned(self, effort: float) -> list[_Route]:
        """Each is tried briefly, and then the likeliest in earnest. The failure of the last is the one to report."""
        direct, problem = _Route(None, effort), self._study.problem
        if self._sizes:
            briefly = [_Route(None, min(effort, _FIRST_EFFORT_AT_A_SIZE), sizes) for sizes in self._sizes]
            return [*briefly, _Route(None, effort, self._sizes[0])]
        if self._sizing is None or not self._spares or problem.start == problem.target:
            return [direct]
        brief = _Route(None, min(effort, _FIRST_EFFORT))
        by_orbits = [_Route(spare, min(effort, _FIRST_EFFORT_BY_AN_ORBIT)) for spare in self._spares]
        last = _Route(self._spares[0], effort)
        return [*by_orbits, last] if self._sizing.held == "period" else [brief, *by_orbits, direct, last]

    @property
    def _direct_sizing(self) -> Sizing | None:
        """A forced model keeps no energy, and a circular torus around a spare orbit has that orbit's period."""
        if self._sizing is None or self._sizing.held == "period":
            return self._sizing
        return replace(self._sizing, held="period" if self._origin.entrance else "rho")

    def _direct_lift(self, sizes: Sizes | None) -> Lift:
        whole, sizing = self._origin.torus.iterate, self._direct_sizing
        holds = frequencies_of(whole) if sizing is None else sizing.holds(whole)
        if sizes is not None:
            problem, circular = self._study.problem, self._sizes[self._origin.entrance]
            scales = np.divide([sizes.ay, sizes.az], [circular.ay, circular.az]) / (
                1 + _SWELLING * problem.target.get("e", 0)
            )
            holds = sizes.holds(whole, 1.0 if problem.start == problem.target else scales**2)
        return Lift(replace(self._origin.torus, working=self.start), self._study.problem.legs, holds)

    def take(self, route: int) -> None:
        """Stand at the start of a route."""
        self.route, (spare, effort, sizes), legs = route, self._routes[route], self._study.problem.legs
        settings = self._study.settings.model_copy(update={"effort": effort} | ({"grid": None} if spare else {}))
        self.solver = lift_solver(self.start, len(legs), settings, self._group)
        self.solver.on_flow = self.on_flow
        if route < len(self._routes) - 1:  # nobody will ask how far it got
            self.solver.reserve = 0.0
        if spare is None:
            self.lift = self._direct_lift(sizes)
            return
        orbit = sparingly_cut(spare.orbit(), settings, self._group)
        self.lift = Lift(finish(orbit, frequencies_of(orbit), self.solver), legs, frequencies_of(orbit))
        self.solver.spent = 0.0

    @property
    def is_direct(self) -> bool:
        return self._routes[self.route].spare is None

    def _choice(self) -> str:
        """How the frequencies were chosen, if not in the usual way."""
        (spare, _, sizes), entrance = self._routes[self.route], self._origin.entrance
        if sizes is not None:
            return f"moved to {sizes}, as the sizes asked for are on a resonance or too flat" * (
                sizes != self._sizes[0]
            )
        if spare is None and entrance and self._sizing:
            spare = self._spares[entrance - 1]
        if spare is None or self._sizing is None or (self._sizing.held == "period" and not spare.move):
            return ""
        if not spare.move:
            return "to avoid resonances, it keeps the period of its orbit, and not its rho"
        way = (("smaller", "larger"), ("shorter", "longer"))[spare.figure == "period"][spare.move > 0]
        return f"to avoid resonances, it lies around the orbit whose {spare.figure} is {abs(spare.move):.1%} {way}"

    def neighbour(self, circular: Iterate, lifted: Iterate) -> Neighbour:
        """Another torus of the same row, in the form in which this one is solved."""
        if self.reversal:
            own = about_its_axis(circular, self.reversal.signs, self.reversal.first)
            circular, lifted = halved(replace(circular, normals=None), own), halved(lifted, own)
        return Neighbour.between(circular, lifted)

    def run(self, guess: Iterate | None = None, on_progress: Callable[[], None] = lambda: None) -> Verified:
        """Go on to the target, or raise Failure."""
        family, origin = self._study.family, self._origin
        verdicts: dict[Spare | Sizes | None, Failure] = {}
        for index in range(max(0, self.route), len(self._routes)):
            spare, _, sizes = self._routes[index]
            way, is_repeat = spare or sizes, self._routes[index] in self._routes[:index]
            if way in verdicts and (is_repeat or verdicts[way].outcome != Outcome.EFFORT_LIMIT):
                continue  # it would take the same path
            try:
                if index != self.route:
                    self.take(index)
                lifted = self._by_the_orbit(spare, on_progress) if spare else self._directly(sizes, guess, on_progress)
                lifted, adjustment = family.adjusted(origin.row, origin.amplitude, lifted, self.solver)
                self._note = "; ".join(filter(None, [adjustment, self._choice()]))
                planned = family.differences(origin.row, lifted.iterate)
                self.detail = "; ".join(filter(None, [self._note, *planned]))
                return lifted
            except Failure as failure:
                log.debug("route %d fails: %s: %s", index, failure.outcome, failure.detail)
                verdicts[way] = Failure(failure.outcome, failure.detail)
                if not spare and self._routes[-1] == (None, self._routes[-1].effort, sizes):
                    self.furthest = self.lift.progress.anchor
        raise verdicts.pop(self._routes[-1].spare or self._routes[-1].sizes)

    def warn(self, lifted: Verified) -> None:
        """For a torus that was asked for alone. The plan has given its own warnings."""
        if self._note:
            rho = lifted.iterate.rho.tolist()
            log.warning("%s: T = %.9g%s", self._note, lifted.iterate.period, f" and rho = {rho}" if rho else "")

    def _directly(self, sizes: Sizes | None, guess: Iterate | None, on_progress: Callable[[], None]) -> Verified:
        verified, sizing = self.lift.run(self.solver, guess, on_progress), self._direct_sizing
        try:
            if sizes is not None:
                return with_sizes(verified, sizes, self.solver)
            if sizing is None or self._study.problem.start == self._study.problem.target:
                return verified
            return with_amplitude(verified, self._origin.amplitude, sizing, self.solver)
        except Failure as failure:
            raise Failure(failure.outcome, f"{failure.detail}, as it was resized") from None

    def _by_the_orbit(self, spare: Spare, on_progress: Callable[[], None]) -> Verified:
        assert self._sizing is not None
        amplitude, sizing, orbit = self._origin.amplitude, replace(self._sizing, held="period"), spare.orbit()

        def save(reached: Verified) -> None:
            self.lift.progress = Progress(reached)
            on_progress()

        is_grown = bool(len((anchor := self.lift.progress.anchor).working.rho))  # as a restart may find it
        try:
            lifted = anchor if is_grown else self.lift.run(self.solver, None, on_progress)
        except Failure as failure:
            raise Failure(failure.outcome, f"{failure.detail}, as its orbit was lifted") from None
        try:
            radii = sizing.radii(amplitude, len(orbit.elliptic_modes()))
            start = lifted if is_grown else first_torus_at_its_period(lifted.iterate, orbit.size, radii, self.solver)
            verified = with_amplitude(start, amplitude, sizing, self.solver, save)
        except Failure as failure:
            raise Failure(failure.outcome, f"{failure.detail}, as it was grown around its lifted orbit") from None
        if not (grid := self._study.settings.grid):
            return verified
        self.solver.settings = self._study.settings
        return finish(
            regridded(verified.working, grid, self.solver.settings), sizing.holds(verified.working), self.solver
        )
