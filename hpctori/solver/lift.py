"""Lifting a torus: continuing it from the autonomous model to the forced one, in one parameter after another.

An *attempt* sketches its way from a verified torus, the *anchor*, to its aim, and polishes the torus there. The first
aims at the target, and is nearly always the only one. After a failure the aim is drawn back, and the lift climbs from
anchor to anchor until it arrives or is stuck. Once the obstacle is known, one last anchor is sought, to report.

No attempt is made twice. The budget only cuts this path short, so more effort never changes a verdict.
"""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from math import isnan, nan

from hpctori.errors import Failure, Finding, Outcome
from hpctori.method.holds import Holds
from hpctori.method.iterate import Iterate
from hpctori.solver import strides
from hpctori.solver.continuation import follow, on_one_grid
from hpctori.solver.neighbours import polished
from hpctori.solver.obstacles import breakdown, collapse, fold, near_resonance
from hpctori.solver.resolution import is_too_fine_to_polish, rough_bounds
from hpctori.solver.settings import Settings
from hpctori.solver.solver import Solver
from hpctori.solver.targets import ParameterTarget
from hpctori.solver.trails import Waypoint
from hpctori.solver.trimming import regridded, widened
from hpctori.solver.verification import AtRoundOff, Verified, finish

log = logging.getLogger(__name__)

# After these failures, a shorter attempt may succeed and lead on. Any other is a verdict.
_PASSING = (Outcome.NO_CONVERGENCE, Outcome.STEP_TOO_SMALL, Outcome.UNVERIFIED, Outcome.COLLISION, Outcome.GRID_LIMIT)
# These are read from sketches, and stand only if the last of those can be polished.
_UNCONFIRMED = (Outcome.FOLD, Outcome.COLLAPSE)


@dataclass(frozen=True)
class Progress:
    """How far a lift has got. Together with the effort spent, it is all that a restart needs."""

    anchor: Verified
    aim: float = nan  # of the attempt under way, unless that is the target
    begun_at: float = 0.0  # the effort that was spent before that attempt
    verdict: Finding | None = None
    waypoint: Waypoint | None = None  # of that attempt

    @property
    def is_decided(self) -> bool:
        return self.verdict is not None and self.verdict.cause not in _UNCONFIRMED

    @property
    def newest(self) -> Iterate:
        return self.waypoint.trail[-1] if self.waypoint else self.anchor.working


class Lift:
    """Brings the parameters of `start` to the `targets`, in that order. A restart may set `progress`."""

    def __init__(self, start: Verified, targets: Mapping[str, float], holds: Holds) -> None:
        self._start, self._targets, self._holds = start.working, targets, holds
        self.progress = Progress(start)

    def run(
        self, solver: Solver, guess: Iterate | None = None, on_progress: Callable[[], None] = lambda: None
    ) -> Verified:
        """The torus at the targets, or else Failure. A `guess` is tried first, unless the lift is already under way."""
        if not self._legs_left():
            start, settings = self._start, solver.settings
            return self._noting_round_off(
                lambda: finish(regridded(start, settings.grid or start.grid.shape, settings), self._holds, solver)
            )
        if guess is not None and not solver.spent and (verified := polished(guess, self._holds, solver)):
            return verified
        while legs := self._legs_left():
            self._attempt(legs[0], solver, on_progress)
            if self._legs_left():
                on_progress()
        return self.progress.anchor

    def _legs_left(self) -> list[ParameterTarget]:
        origins, here = self._start.parameters, self.progress.anchor.working.parameters
        return [
            ParameterTarget(self._holds, name, end, origins[name])
            for name, end in self._targets.items()
            if here[name] != end
        ]

    def _noting_round_off(self, solve: Callable[[], Verified]) -> Verified:
        try:
            return solve()
        except AtRoundOff as failure:
            self.progress = Progress(failure.reached)
            raise

    def _attempt(self, leg: ParameterTarget, solver: Solver, on_progress: Callable[[], None]) -> None:
        """Moves the anchor or the aim. Raises the verdict when there is nothing more to try."""
        before = self.progress
        here, goal = leg.position(before.anchor.working), leg if isnan(before.aim) else replace(leg, end=before.aim)
        settings = solver.settings
        start = before.waypoint or Waypoint([widened(before.anchor.working, settings)], settings.first_step)

        def reached(waypoint: Waypoint) -> None:
            self.progress = replace(self.progress, waypoint=waypoint)
            on_progress()
            if waypoint.step and not before.verdict and (obstacle := self._obstacle_ahead(waypoint, leg, settings)):
                raise Failure.of(obstacle)

        try:
            with solver.last_try(before.begun_at if before.is_decided else None):
                verified = self._noting_round_off(lambda: follow(start, goal, solver, reached))
        except AtRoundOff as failure:
            raise Failure.of(before.verdict or failure.found) from None
        except Failure as failure:
            log.debug("the attempt at %s = %.6g fails: %s: %s", leg.name, goal.end, failure.cause, failure.finding)
            self._draw_back(failure.found, leg, goal, solver)
            return
        if before.verdict:
            self.progress = Progress(verified)
            raise Failure.of(before.verdict)
        aim = nan if goal.end == leg.end else strides.after_a_success(here, goal.end, leg)
        self.progress = Progress(verified, aim, solver.spent)

    def _breakdown_ahead(self, sketch: Iterate, leg: ParameterTarget, settings: Settings) -> Finding | None:
        if not len(sketch.rho) and not sketch.has_real_pair:  # the sketches of an orbit are too rough to tell
            return None
        return breakdown(self._start, sketch, rough_bounds(sketch, settings).torus, leg, in_sight=True)

    def _obstacle_ahead(self, waypoint: Waypoint, leg: ParameterTarget, settings: Settings) -> Finding | None:
        """What the sketches show while they still converge."""
        last = waypoint.trail[-1]
        torn = self._breakdown_ahead(last, leg, settings) if is_too_fine_to_polish(last.grid.shape, settings) else None
        return collapse(waypoint.trail, self._start, leg) or torn

    def _draw_back(self, finding: Finding, leg: ParameterTarget, goal: ParameterTarget, solver: Solver) -> None:
        anchor, verdict, waypoint = self.progress.anchor, self.progress.verdict, self.progress.waypoint
        here = leg.position(anchor.working)
        # A sketch that was cut short has left a torus that is worth polishing.
        sketched = Waypoint(waypoint.trail[-1:], 0.0) if waypoint and waypoint.step else None
        if not self.progress.is_decided:
            verdict = self._verdict_from(finding, leg, goal, solver)
        if sketched and finding.cause != Outcome.EFFORT_LIMIT and verdict and verdict.cause == Outcome.BREAKDOWN:
            aim, sketched = strides.before_a_breakdown(here, leg.position(sketched.trail[0])), None
        elif sketched:
            aim = leg.position(sketched.trail[0])
        else:
            aim = strides.after_a_failure(here, goal.end, leg, finding)
        if not strides.is_worth_trying(here, aim, leg, final=verdict is not None):
            raise Failure.of(verdict or self._why_stuck(finding, leg)) from None
        self.progress = Progress(anchor, aim, solver.spent, verdict, sketched)

    def _verdict_from(
        self, finding: Finding, leg: ParameterTarget, goal: ParameterTarget, solver: Solver
    ) -> Finding | None:
        """None if the failure of one attempt leaves the question open."""
        waypoint, settings = self.progress.waypoint, solver.settings
        if finding.reason == "bent":
            return finding.adding(parameter=goal.name, aim=goal.end)
        if finding.cause not in _PASSING or (finding.cause == Outcome.GRID_LIMIT and settings.grid):
            return finding
        if finding.cause == Outcome.STEP_TOO_SMALL and waypoint:
            torn = self._breakdown_ahead(waypoint.trail[-1], leg, settings)
            return torn or fold(on_one_grid(waypoint.trail, settings), leg)
        return None

    def _why_stuck(self, finding: Finding, leg: ParameterTarget) -> Finding:
        last, error = self.progress.anchor.working, self.progress.anchor.torus_error
        if finding.cause == Outcome.COLLISION:
            return finding
        return breakdown(self._start, last, error, leg) or near_resonance(last) or finding
