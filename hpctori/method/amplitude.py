"""A torus of a given amplitude: its actions are scaled until the amplitude measured on it is that one."""

import numpy as np

from hpctori.errors import Failure
from hpctori.method.continuation import Goal, Waypoint, follow
from hpctori.method.holds import Holds, holding
from hpctori.method.iterate import Iterate
from hpctori.method.radius import largest_radius
from hpctori.method.solver import Solver
from hpctori.method.verification import Verified, finish

_RELATIVE_TOLERANCE = 1e-5


def size_holds(iterate: Iterate, scale: float = 1.0) -> Holds:
    """Hold the rotation numbers and the first action, and leave T free."""
    degrees = iterate.model.degrees
    if degrees == 2:
        return holding(degrees, period=iterate.period)
    return holding(degrees, actions=scale * iterate.actions()[:1], rho=iterate.rho)


def _scaled_holds(iterate: Iterate, scale: float, hold_rho: bool) -> Holds:
    if hold_rho:
        return size_holds(iterate, scale)
    return holding(iterate.model.degrees, actions=scale * iterate.actions(), energy=iterate.energy())


def with_amplitude(start: Iterate | Verified, amplitude: float, solver: Solver, *, hold_rho: bool = True) -> Verified:
    """Resize a torus, at fixed rho or else at fixed energy."""
    # The actions go as this power of the amplitude: 2 on a small torus, and then as the last step showed.
    current, power, last_ratio = start, 2.0, None
    for _ in range(12):
        iterate = current.iterate if isinstance(current, Verified) else current
        ratio = amplitude / largest_radius(iterate) if len(iterate.rho) else 1.0
        if abs(ratio - 1) < _RELATIVE_TOLERANCE:
            return current if isinstance(current, Verified) else finish(iterate, size_holds(iterate), solver)
        if last_ratio is not None and last_ratio != ratio:
            power = float(np.clip(power * np.log(last_ratio) / np.log(last_ratio / ratio), 1, 4))
        goal, last_ratio = Goal(_scaled_holds(iterate, ratio**power, hold_rho), 0), ratio
        current = follow(Waypoint([iterate], 1.0), goal, solver)
    raise Failure("no-convergence", f"the amplitude does not settle at {amplitude:g}")
