"""A torus of a given amplitude: its actions are scaled until the amplitude measured on it is that one."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from hpctori.errors import Failure, Outcome
from hpctori.method.holds import Held, Holds, holding
from hpctori.method.iterate import Iterate
from hpctori.numerics.arrays import Array
from hpctori.solver.continuation import Waypoint, follow
from hpctori.solver.obstacles import is_torn
from hpctori.solver.radius import Gauge
from hpctori.solver.resolution import rough_bounds
from hpctori.solver.solver import Solver
from hpctori.solver.targets import FamilyTarget
from hpctori.solver.verification import Verified, finish

_RELATIVE_TOLERANCE = 1e-5
_MAX_ROUNDS = 12
# A torus that is resized by less than this share keeps its shape.
_SLIGHT = 0.02
# The amplitude of a small torus goes as this power of its action, and that of any torus as one in this range.
_SMALL_SLOPE, _SLOPES = 0.5, (0.2, 1.0)


@dataclass(frozen=True)
class AmplitudeConstraint:
    """An amplitude, and what is `held` while a torus is resized to it.

    `shares` has the part of the amplitude that goes to each elliptic pair, or one share for all. Without them the
    amplitude is that of the whole torus, and its actions keep their ratios.
    """

    amplitude: float
    held: Literal["rho", "energy", "period"]
    shares: tuple[float, ...] | None = None

    def radii(self, pairs: int) -> Array:
        return self.amplitude * np.broadcast_to(self.shares or 1.0, pairs)

    def holds(self, iterate: Iterate, scales: Array | float = 1.0) -> Holds:
        """With each action at its `scales` times its value. A torus without any holds T."""
        actions = scales * iterate.actions()
        if self.held == "period" or not len(actions):
            return holding(actions=actions, period=iterate.period)
        if self.held == "rho":
            return holding(actions=actions[:1], rho=iterate.rho)
        return holding(actions=actions, energy=iterate.energy())

    def targets(self, angles: int) -> dict[Gauge, float]:
        """What is to be measured on a torus with so many internal angles, and what that is to be."""
        if self.shares is None or not angles:
            return {Gauge(): self.amplitude} if angles else {}
        shares = np.broadcast_to([share for share in self.shares if share], angles)
        return {Gauge(angle): self.amplitude * share for angle, share in enumerate(shares)}


def _watch_shrinking(first: Iterate, size: float, solver: Solver, waypoint: Waypoint) -> None:
    """A smaller torus should be smoother. One that gets far rougher is heading into a resonance."""
    if is_torn(first, waypoint.trail[-1], rough_bounds(first, solver.settings).torus):
        raise Failure(Outcome.BREAKDOWN, reason="torn", amplitude=size)


def _updated(slopes: Array, step: Array, effect: Array) -> Array:
    left, sizes, right = np.linalg.svd(slopes + np.outer(effect - slopes @ step, step) / (step @ step))
    sound = left * np.clip(sizes, *_SLOPES) @ right
    return sound if np.linalg.eigvals(sound).real.min() > 0 else slopes


def with_amplitude(
    start: Iterate | Verified,
    sizing: AmplitudeConstraint,
    solver: Solver,
    on_round: Callable[[Verified], None] = lambda _: None,
) -> Verified:
    """Resize a torus. `on_round` is called with each one that is verified on the way."""
    current, targets = start, dict[Gauge, float]()
    # How the logarithms of the amplitudes go with those of the actions. Each round corrects this, by Broyden's rule.
    slopes: Array = np.zeros((0, 0))
    last_gaps = last_step = slopes.ravel()
    for _ in range(_MAX_ROUNDS):
        iterate, working = (current.iterate, current.working) if isinstance(current, Verified) else (current, current)
        targets = targets or sizing.targets(len(iterate.rho))
        alike = 0 < abs(last_gaps).max(initial=0) < _SLIGHT
        gaps = np.log([size / gauge.measure(iterate, like_the_last=alike) for gauge, size in targets.items()])
        if abs(gaps).max(initial=0) < _RELATIVE_TOLERANCE:
            return current if isinstance(current, Verified) else finish(iterate, sizing.holds(iterate), solver)
        slopes = _updated(slopes, last_step, last_gaps - gaps) if len(slopes) else _SMALL_SLOPE * np.eye(len(gaps))
        last_gaps, last_step = gaps, np.linalg.solve(slopes, gaps)
        goal = FamilyTarget(
            sizing.holds(working, np.exp(last_step)), Held("action", int(abs(last_step).argmax())), [0.0]
        )
        size = sizing.amplitude / np.exp(gaps[0])
        watch = partial(_watch_shrinking, working, size, solver) if gaps.max() < 0 else lambda _: None
        on_round(current := follow(Waypoint([working], 1.0), goal, solver, watch))
    raise Failure(Outcome.NO_CONVERGENCE, reason="unsettled")
