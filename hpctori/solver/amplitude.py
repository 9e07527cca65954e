"""A torus of a given amplitude: its actions are scaled until the amplitude measured on it is that one."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from hpctori.arrays import Array
from hpctori.errors import Failure
from hpctori.method.holds import Held, Holds, holding
from hpctori.method.iterate import Iterate
from hpctori.outcomes import Outcome
from hpctori.solver.continuation import Waypoint, follow
from hpctori.solver.goals import FamilyGoal
from hpctori.solver.obstacles import is_torn
from hpctori.solver.radius import largest_radius
from hpctori.solver.resolution import rough_bounds
from hpctori.solver.solver import Solver
from hpctori.solver.verification import Verified, finish

_RELATIVE_TOLERANCE = 1e-5
_MAX_ROUNDS = 12


@dataclass(frozen=True)
class Sizing:
    """What an amplitude means, and what is `held` while a torus is resized.

    `shares` has the part of the amplitude that goes to each elliptic pair, or one share for all. Without them the
    amplitude is that of the whole torus, and its actions keep their ratios.
    """

    held: Literal["rho", "energy", "period"]
    shares: tuple[float, ...] | None = None

    def radii(self, amplitude: float, pairs: int) -> Array:
        return amplitude * np.broadcast_to(self.shares or 1.0, pairs)

    def holds(self, iterate: Iterate, scales: Array | float = 1.0) -> Holds:
        """With each action at its `scales` times its value. A torus without any holds T."""
        actions = scales * iterate.actions()
        if self.held == "period" or not len(actions):
            return holding(actions=actions, period=iterate.period)
        if self.held == "rho":
            return holding(actions=actions[:1], rho=iterate.rho)
        return holding(actions=actions, energy=iterate.energy())

    def ratios(self, iterate: Iterate, amplitude: float) -> Array:
        """For each internal angle, how many times larger the torus must become."""
        angles = len(iterate.rho)
        if self.shares is None or not angles:
            return np.full(angles, amplitude / (largest_radius(iterate) or 1.0))
        wanted = amplitude * np.broadcast_to([share for share in self.shares if share], angles)
        return wanted / [largest_radius(iterate, angle) for angle in range(angles)]


def _watch_shrinking(first: Iterate, size: float, solver: Solver, waypoint: Waypoint) -> None:
    """A smaller torus should be smoother. One that gets far rougher is heading into a resonance."""
    if is_torn(first, waypoint.trail[-1], rough_bounds(first, solver.settings).torus):
        raise Failure(Outcome.BREAKDOWN, f"the spectrum is ceasing to decay under an amplitude of {size:.2g}")


def with_amplitude(
    start: Iterate | Verified,
    amplitude: float,
    sizing: Sizing,
    solver: Solver,
    on_round: Callable[[Verified], None] = lambda _: None,
) -> Verified:
    """Resize a torus. `on_round` is called with each one that is verified on the way."""
    # The actions go as a power of the amplitude. It is 2 on a small torus, and each round measures it anew.
    current, power, last_ratios = start, 2.0, None
    for _ in range(_MAX_ROUNDS):
        iterate = current.iterate if isinstance(current, Verified) else current
        ratios = sizing.ratios(iterate, amplitude)
        if abs(ratios - 1).max(initial=0) < _RELATIVE_TOLERANCE:
            return current if isinstance(current, Verified) else finish(iterate, sizing.holds(iterate), solver)
        worst = int(abs(np.log(ratios)).argmax())
        if last_ratios is not None and (ratios == ratios[0]).all() and last_ratios[0] != ratios[0]:
            power = float(np.clip(power * np.log(last_ratios[0]) / np.log(last_ratios[0] / ratios[0]), 1, 4))
        working, last_ratios = current.working if isinstance(current, Verified) else current, ratios
        goal = FamilyGoal(sizing.holds(working, ratios**power), Held("action", worst), [0.0])
        shrinks = ratios.max() < 1
        watch = partial(_watch_shrinking, working, amplitude / ratios[0], solver) if shrinks else lambda _: None
        on_round(current := follow(Waypoint([working], 1.0), goal, solver, watch))
    raise Failure(Outcome.NO_CONVERGENCE, f"the amplitude does not settle at {amplitude:g}")
