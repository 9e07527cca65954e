"""The sizes that a torus may be asked to have, each with what is scaled to reach it. `resizing` has the loop."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from hpctori.errors import Failure, Outcome
from hpctori.method.holds import FIRST_ACTION, HEIGHT, PERIOD, Held, Holds, height_of, holding
from hpctori.method.iterate import Iterate
from hpctori.models.lengths import Function, reach
from hpctori.numerics.arrays import Array
from hpctori.solver.continuation import Waypoint, follow
from hpctori.solver.extremes import Tops, amplitude_of, greatest_values
from hpctori.solver.obstacles import is_torn
from hpctori.solver.resolution import rough_bounds
from hpctori.solver.solver import Solver
from hpctori.solver.targets import FamilyTarget
from hpctori.solver.verification import Verified

# The shares to which an amplitude is met, and ay or az.
_OF_AN_AMPLITUDE, _OF_A_SIZE = 1e-5, 2e-4
# A torus is off its sizes by this share. Growth stops once it is so much too large, as the family's edge lies beyond.
_OFF = 0.02
# At L3 of a small mass ratio the two frequencies are so nearly equal.
_TINY_RHO = 1e-4


class Constraint(ABC):
    tolerance: ClassVar[float] = _OF_A_SIZE

    @abstractmethod
    def ratios(self, iterate: Iterate, tops: Tops) -> Array:
        """Each size of the torus over the one that is wanted."""

    @abstractmethod
    def holds(self, iterate: Iterate, scales: Array | float = 1.0) -> Holds:
        """What the torus holds, for the squares of its sizes to be about `scales` times as large."""

    @abstractmethod
    def scaled(self, start: Iterate, scales: Array, ratios: Array, solver: Solver) -> Iterate | Verified:
        """The torus with those `holds`, or else an unverified one on the way there. `ratios` are those of `start`."""


@dataclass(frozen=True)
class AmplitudeConstraint(Constraint):
    """An amplitude, and what is `held` while the actions are scaled.

    `shares` has the part of the amplitude that goes to each elliptic pair, or one share for all. Without them the
    amplitude is that of the whole torus, and its actions keep their ratios.
    """

    amplitude: float
    held: Literal["rho", "energy", "period"]
    shares: tuple[float, ...] | None = None

    tolerance = _OF_AN_AMPLITUDE

    def radii(self, pairs: int) -> Array:
        return self.amplitude * np.broadcast_to(self.shares or 1.0, pairs)

    def ratios(self, iterate: Iterate, tops: Tops) -> Array:
        if not len(iterate.rho):
            return np.zeros(0)
        if self.shares is None:
            return np.array([amplitude_of(iterate, None, tops) / self.amplitude])
        wanted = self.amplitude * np.array([share for share in self.shares if share])
        return np.array([amplitude_of(iterate, angle, tops) for angle in range(len(iterate.rho))]) / wanted

    def holds(self, iterate: Iterate, scales: Array | float = 1.0) -> Holds:
        actions = scales * iterate.actions()
        if self.held == "period" or not len(actions):
            return holding(actions=actions, period=iterate.period)
        if self.held == "rho":
            return holding(actions=actions[:1], rho=iterate.rho)
        return holding(actions=actions, energy=iterate.energy())

    def scaled(self, start: Iterate, scales: Array, ratios: Array, solver: Solver) -> Verified:
        def watch(waypoint: Waypoint) -> None:
            """A smaller torus should be smoother. One that gets far rougher is heading into a resonance."""
            if ratios.min() > 1 and is_torn(start, waypoint.trail[-1], rough_bounds(start, solver.settings).torus):
                raise Failure(Outcome.BREAKDOWN, reason="torn", amplitude=self.amplitude * ratios[0])

        target = FamilyTarget(self.holds(start, scales), Held("action", int(abs(np.log(scales)).argmax())), [0.0])
        return follow(Waypoint([start], 1.0), target, solver, watch)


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
        action, height = scales * np.array([*iterate.actions(), height_of(iterate)])
        return holding(actions=[action], height=height)

    def scaled(self, start: Iterate, scales: Array, ratios: Array, solver: Solver) -> Iterate | Verified:
        last = start

        def on_the_grid(torus: Iterate) -> Array:
            return np.array([torus.grid.largest(coordinate) for coordinate in torus.points[1:3]])

        def watch(waypoint: Waypoint) -> None:
            nonlocal last
            last, most = waypoint.trail[-1], (1 + _OFF) * np.maximum(on_the_grid(start), [self.ay, self.az])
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
        if abs((ratios := self.ratios(last, {})) - 1).max() < _OFF:
            return None
        reason, (ay, az) = "tiny-rho" if last.rho[0] < _TINY_RHO else "edge", ratios * [self.ay, self.az]
        return Failure(Outcome.OUT_OF_RANGE, reason=reason, ay=ay, az=az, rho=last.rho[0])


@dataclass(frozen=True)
class OrbitConstraint(Constraint):
    """The greatest value of a function on a lifted orbit, whose period goes nearly as the square of that size."""

    function: Function
    size: float
    slope: float  # a guess for the change of the period, as the size goes from 0 to the one that is wanted

    def ratios(self, iterate: Iterate, tops: Tops) -> Array:
        return abs(greatest_values(iterate, [self.function], tops)) / self.size

    def holds(self, iterate: Iterate, scales: Array | float = 1.0) -> Holds:
        # A step toward a size of zero could overshoot the end of the family, so it halves the size at most.
        change = (np.maximum(scales, 1 / 4) - 1) * self.ratios(iterate, {}) ** 2
        return holding(period=iterate.period + self.slope * change.item())

    def scaled(self, start: Iterate, scales: Array, ratios: Array, solver: Solver) -> Verified:
        return follow(Waypoint([start], 1.0), FamilyTarget(self.holds(start, scales), PERIOD), solver)
