"""The sizes that a torus may be asked to have, each with what is scaled to reach it. `resizing` has the loop."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from hpctori.errors import Failure, Outcome
from hpctori.method.holds import FIRST_ACTION, HEIGHT, Held, Holds, holding, spread_of
from hpctori.method.iterate import Iterate
from hpctori.models.lengths import reach
from hpctori.numerics.arrays import Array
from hpctori.solver.blame import blamed
from hpctori.solver.continuation import follow, sketched
from hpctori.solver.extremes import Tops, amplitude_of, greatest_values
from hpctori.solver.solver import Solver
from hpctori.solver.targets import FamilyTarget
from hpctori.solver.thresholds import RESIZING
from hpctori.solver.trails import Waypoint
from hpctori.solver.verification import Verified, finish


class Constraint(ABC):
    tolerance: ClassVar[float] = RESIZING.of_a_size

    @abstractmethod
    def ratios(self, iterate: Iterate, tops: Tops) -> Array:
        """Each size of the torus over the one that is wanted."""

    @abstractmethod
    def holds(self, iterate: Iterate, scales: Array | float = 1.0) -> Holds:
        """What the torus holds, for the squares of its sizes to be about `scales` times as large."""

    @abstractmethod
    def scaled(self, start: Iterate, scales: Array, solver: Solver) -> Iterate | Verified:
        """The torus with those `holds`, or else an unverified one on the way there."""


@dataclass(frozen=True)
class AmplitudeConstraint(Constraint):
    """An amplitude, and what is `held` while the actions are scaled.

    `shares` has the part of the amplitude that goes to each elliptic pair, or one share for all. Without them the
    amplitude is that of the whole torus, and its actions keep their ratios.
    """

    amplitude: float
    held: Literal["rho", "energy", "period"]
    shares: tuple[float, ...] | None = None

    tolerance = RESIZING.of_an_amplitude

    def radii(self, pairs: int) -> Array:
        return self.amplitude * np.broadcast_to(self.shares or 1.0, pairs)

    def ratios(self, iterate: Iterate, tops: Tops) -> Array:
        if not len(iterate.rho):
            return np.zeros(0)
        if self.shares is None:
            return np.array([amplitude_of(iterate, None, tops) / self.amplitude])
        wanted = self.amplitude * np.array([share for share in self.shares if share])
        return np.array([amplitude_of(iterate, angle, tops) for angle in range(len(iterate.rho))]) / wanted

    def reached_by(self, iterate: Iterate) -> float:
        """How much of the amplitude the torus has, in the pair that lacks most."""
        return self.amplitude * float(min(self.ratios(iterate, {}), default=0.0))

    def holds(self, iterate: Iterate, scales: Array | float = 1.0) -> Holds:
        actions = scales * iterate.actions()
        if self.held == "period" or not len(actions):
            return holding(actions=actions, period=iterate.period)
        if self.held == "rho":
            return holding(actions=actions[:1], rho=iterate.rho)
        return holding(actions=actions, energy=iterate.energy())

    def scaled(self, start: Iterate, scales: Array, solver: Solver) -> Verified:
        # With complex bundles, ever shorter steps only creep up to a normal resonance.
        along, origin = Held("action", int(abs(np.log(scales)).argmax())), None if start.has_real_pair else 0.0
        target = FamilyTarget(self.holds(start, scales), along, [0.0], origin)
        last = start

        def watch(waypoint: Waypoint) -> None:
            nonlocal last
            last = waypoint.trail[-1]

        try:
            if abs(np.log(scales)).max() < 2 * RESIZING.slight:  # Newton's first step is then as good as a tangent
                return finish(start, target.holds, solver, np.zeros(()))
            return follow(Waypoint([start], 1.0), target, solver, watch)
        except Failure as failure:
            raise Failure.of(blamed(failure.found, last).adding(sketched_amplitude=self.reached_by(last))) from None


class _Overshoot(Exception):
    pass


@dataclass(frozen=True)
class SizeConstraint(Constraint):
    """The largest |y| and |z| of a Lissajous torus. Its action and height are scaled, and its frequencies follow."""

    ay: float
    az: float

    def ratios(self, iterate: Iterate, tops: Tops) -> Array:
        sizes = greatest_values(iterate, [reach(iterate.parameters, axis) for axis in (1, 2)], tops)
        return sizes / [self.ay, self.az]

    @staticmethod
    def holds(iterate: Iterate, scales: Array | float = 1.0) -> Holds:
        action, height = scales * np.array([*iterate.actions(), spread_of(iterate, HEIGHT)])
        return holding(actions=[action], height=height)

    def scaled(self, start: Iterate, scales: Array, solver: Solver) -> Iterate | Verified:
        last = start

        def on_the_grid(torus: Iterate) -> Array:
            return np.array([torus.grid.largest(coordinate) for coordinate in torus.points[1:3]])

        def watch(waypoint: Waypoint) -> None:
            nonlocal last
            last, most = waypoint.trail[-1], (1 + RESIZING.slight) * np.maximum(on_the_grid(start), [self.ay, self.az])
            if waypoint.step and (on_the_grid(last) > most).any():
                raise _Overshoot

        target = FamilyTarget(self.holds(start, scales), (FIRST_ACTION, HEIGHT)[abs(np.log(scales)).argmax()], [0.0])
        try:
            return follow(Waypoint([start], 1.0), target, solver, watch)
        except _Overshoot:
            return last
        except Failure as failure:
            raise self._edge(last, failure) or failure from None

    def _edge(self, last: Iterate, failure: Failure) -> Failure | None:
        """A circular torus that fails well short of its sizes has met the edge of the family."""
        if failure.outcome in (Outcome.ROUND_OFF, Outcome.UNVERIFIED) or last.model.is_forced(last.parameters):
            return None
        if abs((ratios := self.ratios(last, {})) - 1).max() < RESIZING.slight:
            return None
        reason, (ay, az) = "tiny-rho" if abs(last.rho[0]) < RESIZING.tiny_rho else "edge", ratios * [self.ay, self.az]
        return Failure(Outcome.OUT_OF_RANGE, reason=reason, ay=ay, az=az, rho=last.rho[0])


@dataclass(frozen=True)
class OrbitConstraint(Constraint):
    """The greatest |y| or |z| of a lifted orbit. Its spread in that position is scaled, and its period follows."""

    spread: Held
    size: float

    def ratios(self, iterate: Iterate, tops: Tops) -> Array:
        function = reach(iterate.parameters, self.spread.index, self.spread.origin)
        return greatest_values(iterate, [function], tops) / self.size

    def holds(self, iterate: Iterate, scales: Array | float = 1.0) -> Holds:
        return {self.spread: float(np.squeeze(scales)) * spread_of(iterate, self.spread)}

    def is_lost(self, first: Iterate, last: Iterate) -> bool:
        """Whether a lift that does not hold the size has clearly changed it."""
        before, now = (spread_of(orbit, self.spread) for orbit in (first, last))
        return max(before / now, now / before) > RESIZING.lost

    def scaled(self, start: Iterate, scales: Array, solver: Solver) -> Iterate:
        return sketched(
            Waypoint([start], 1.0), FamilyTarget(self.holds(start, scales), self.spread, [0.0], 0.0), solver
        )
