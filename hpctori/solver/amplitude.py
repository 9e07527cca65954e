"""A torus of a given amplitude: its actions are scaled until the amplitude measured on it is that one."""

from functools import partial

import numpy as np

from hpctori.errors import Failure
from hpctori.method.holds import FIRST_ACTION, Holds, holding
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


def size_holds(iterate: Iterate, scale: float = 1.0) -> Holds:
    """Hold each rho at its value, and the first action at `scale` times its value.

    With 2 degrees of freedom there is neither, and T is held.
    """
    if not len(iterate.rho):
        return holding(period=iterate.period)
    return holding(actions=scale * iterate.actions()[:1], rho=iterate.rho)


def _scaled_holds(iterate: Iterate, scale: float, hold_rho: bool) -> Holds:
    if hold_rho:
        return size_holds(iterate, scale)
    return holding(actions=scale * iterate.actions(), energy=iterate.energy())


def _watch_shrinking(first: Iterate, size: float, solver: Solver, waypoint: Waypoint) -> None:
    """A smaller torus should be smoother. One that gets far rougher is heading into a resonance."""
    if is_torn(first, waypoint.trail[-1], rough_bounds(first, solver.settings).torus):
        raise Failure(Outcome.BREAKDOWN, f"the spectrum is ceasing to decay under an amplitude of {size:.2g}")


def with_amplitude(start: Iterate | Verified, amplitude: float, solver: Solver, *, hold_rho: bool = True) -> Verified:
    """Resize a torus, at fixed rho or else at fixed energy."""
    # The actions go as a power of the amplitude. It is 2 on a small torus, and each round measures it anew.
    current, power, last_ratio = start, 2.0, None
    for _ in range(_MAX_ROUNDS):
        iterate = current.iterate if isinstance(current, Verified) else current
        ratio = amplitude / largest_radius(iterate) if len(iterate.rho) else 1.0
        if abs(ratio - 1) < _RELATIVE_TOLERANCE:
            return current if isinstance(current, Verified) else finish(iterate, size_holds(iterate), solver)
        if last_ratio is not None and last_ratio != ratio:
            power = float(np.clip(power * np.log(last_ratio) / np.log(last_ratio / ratio), 1, 4))
        working = current.working if isinstance(current, Verified) else current
        goal, last_ratio = FamilyGoal(_scaled_holds(working, ratio**power, hold_rho), FIRST_ACTION, [0.0]), ratio
        watch = partial(_watch_shrinking, working, amplitude / ratio, solver) if ratio < 1 else lambda _: None
        current = follow(Waypoint([working], 1.0), goal, solver, watch)
    raise Failure(Outcome.NO_CONVERGENCE, f"the amplitude does not settle at {amplitude:g}")
