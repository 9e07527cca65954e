"""A torus of a given amplitude: its actions are scaled until the amplitude measured on it is that one."""

import numpy as np

from hpctori.errors import Failure
from hpctori.fourier import Grid
from hpctori.method.continuation import Goal, Waypoint, follow
from hpctori.method.holds import Holds, holding
from hpctori.method.iterate import Iterate
from hpctori.method.solver import Solver
from hpctori.method.verification import Verified, finish

_RELATIVE_TOLERANCE = 1e-5
_FINE_POINTS = 2**18


def amplitude_of(iterate: Iterate) -> float:
    """The largest distance in position between a curve theta -> K[i](theta, phi) and its centre."""
    grid, internal = iterate.grid, len(iterate.rho)
    active = sum(size > 1 for size in grid.shape)
    # The maximum lies between the grid points.
    refinement = int(np.clip((_FINE_POINTS / grid.size) ** (1 / max(active, 1)), 1, 32))
    fine = Grid([size * refinement if size > 1 else 1 for size in grid.shape])
    positions = Grid(grid.shape).resampled(grid.whole(iterate.points[: iterate.model.degrees]), fine)
    offsets = positions - positions.mean(fine.axes[:internal], keepdims=True)
    return float(np.sqrt(np.square(offsets).sum(0).max()))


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
    current = start
    for _ in range(12):
        iterate = current.iterate if isinstance(current, Verified) else current
        ratio = amplitude / amplitude_of(iterate) if len(iterate.rho) else 1.0
        if abs(ratio - 1) < _RELATIVE_TOLERANCE:
            return current if isinstance(current, Verified) else finish(iterate, size_holds(iterate), solver)
        current = follow(Waypoint([iterate], 1.0), Goal(_scaled_holds(iterate, ratio**2, hold_rho), 0), solver)
    raise Failure("no-convergence", f"the amplitude does not settle at {amplitude:g}")
