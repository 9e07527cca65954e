"""A torus whose largest |y| and |z| are given: a Lissajous torus by both, or a lifted orbit by one."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hpctori.errors import Failure, Outcome
from hpctori.flow.peaks import Function
from hpctori.method.holds import FIRST_ACTION, HEIGHT, PERIOD, Holds, height_of, holding
from hpctori.method.iterate import Iterate
from hpctori.models.lengths import reach
from hpctori.numerics.arrays import Array
from hpctori.solver.continuation import Waypoint, follow
from hpctori.solver.extremes import greatest_values
from hpctori.solver.solver import Solver
from hpctori.solver.targets import FamilyTarget
from hpctori.solver.verification import Verified, finish

_RELATIVE_TOLERANCE = 2e-4
_MAX_ROUNDS = 24
# A round is long if it changes the logarithm of a radius by this.
_LONG = 1.0
# A round is cut short once a size is so many times too large: further on lies the edge of the family.
_OVERSHOOT = 1.02
# One round takes at most this share off the square of an orbit's size.
_SHRINKING = 0.7
# A failure within this share of the sizes is their own, and so are those of these kinds.
_AT_THE_SIZES, _NO_EDGE = 0.016, (Outcome.ROUND_OFF, Outcome.UNVERIFIED)
# At L3 of a small mass ratio the two frequencies are so nearly equal.
_TINY_RHO = 1e-4


@dataclass(frozen=True)
class SizeConstraint:
    ay: float
    az: float

    @staticmethod
    def holds(iterate: Iterate, scales: Array | float = 1.0) -> Holds:
        """With the action and the height at their `scales` times their values. The frequencies follow."""
        action, height = scales * np.array([*iterate.actions(), height_of(iterate)])
        return holding(actions=[action], height=height)


def sizes_of(iterate: Iterate) -> Array:
    return greatest_values(iterate, [reach(iterate.parameters, axis) for axis in (1, 2)])


class _Overshoot(Exception):
    pass


def _radii(iterate: Iterate) -> Array:
    """The roots of what is held. The sizes are nearly in proportion to them."""
    return np.sqrt(np.abs([*iterate.actions(), height_of(iterate)]))


def _scaled(start: Iterate, scales: Array, sizes: SizeConstraint, solver: Solver) -> Iterate | Verified:
    """With its radii so many times larger; or a torus on the way there, if that is already too large."""
    last, wanted = start, np.array([sizes.ay, sizes.az])

    def sampled(torus: Iterate) -> Array:
        return np.array([torus.grid.largest(coordinate) for coordinate in torus.points[1:3]])

    def watch(waypoint: Waypoint) -> None:
        nonlocal last
        last = waypoint.trail[-1]
        if waypoint.step and (sampled(last) > np.maximum(sampled(start), wanted) * _OVERSHOOT).any():
            raise _Overshoot

    goal = FamilyTarget(sizes.holds(start, scales**2), (FIRST_ACTION, HEIGHT)[abs(np.log(scales)).argmax()], [0.0])
    try:
        return follow(Waypoint([start], 1.0), goal, solver, watch)
    except _Overshoot:
        return last
    except Failure as failure:
        raise _edge(last, sizes, failure) or failure from None


def _edge(last: Iterate, sizes: SizeConstraint, failure: Failure) -> Failure | None:
    """A circular torus that fails well short of its sizes has met the edge of the family."""
    if failure.outcome in _NO_EDGE or last.model.is_forced(last.parameters):
        return None
    if abs((found := sizes_of(last)) / [sizes.ay, sizes.az] - 1).max() < _AT_THE_SIZES:
        return None
    reason = "tiny-rho" if last.rho[0] < _TINY_RHO else "edge"
    return Failure(Outcome.OUT_OF_RANGE, reason=reason, ay=found[0], az=found[1], rho=last.rho[0])


def with_sizes(
    start: Iterate | Verified,
    sizes: SizeConstraint,
    solver: Solver,
    on_round: Callable[[Iterate | Verified], None] = lambda _: None,
) -> Verified:
    """Resize a Lissajous torus, by its action and its height. `on_round` is called with each one on the way."""
    current, wanted = start, np.array([sizes.ay, sizes.az])
    # How the logarithms of the sizes go with those of the radii. Each short round corrects this, by Broyden's rule.
    slopes, last_gaps, last_radii = np.eye(2), np.zeros(2), np.zeros(0)
    for _ in range(_MAX_ROUNDS):
        iterate, working = (current.iterate, current.working) if isinstance(current, Verified) else (current, current)
        gaps, radii = np.log(wanted / sizes_of(iterate)), _radii(iterate)
        if abs(gaps).max() < _RELATIVE_TOLERANCE:
            return current if isinstance(current, Verified) else finish(iterate, sizes.holds(iterate), solver)
        if len(last_radii) and abs(step := np.log(radii / last_radii)).max() < _LONG:
            learnt = slopes + np.outer(last_gaps - gaps - slopes @ step, step) / (step @ step)
            slopes = learnt if np.linalg.det(learnt) > 0 else np.eye(2)
        last_gaps, last_radii, step = gaps, radii, np.linalg.solve(slopes, gaps)
        # What has been learnt holds only nearby.
        step *= min(1.0, max(_LONG / 2, abs(gaps).max()) / abs(step).max())
        on_round(current := _scaled(working, np.exp(step), sizes, solver))
    raise Failure(Outcome.NO_CONVERGENCE, reason="unsettled")


def orbit_with_size(orbit: Verified, function: Function, size: float, slope: float, solver: Solver) -> Verified:
    """Move a lifted orbit along its family, by the secant rule, until the function's greatest value is `size`.

    The period goes nearly as the square of the size. `slope` is a guess for its change by that square, over size**2.
    """
    last: tuple[float, float] | None = None
    for _ in range(_MAX_ROUNDS):
        period, gap = orbit.iterate.period, 1 - (greatest_values(orbit.iterate, [function])[0] / size) ** 2
        if abs(gap) < 2 * _RELATIVE_TOLERANCE:
            return orbit
        if last and slope * (secant := (period - last[0]) / (last[1] - gap or np.nan)) > 0:
            slope = secant
        # A step toward a size of zero could overshoot the end of the family, so it stops short.
        last, goal = (period, gap), holding(period=period + slope * max(gap, _SHRINKING * (gap - 1)))
        orbit = follow(Waypoint([orbit.working], 1.0), FamilyTarget(goal, PERIOD), solver)
    raise Failure(Outcome.NO_CONVERGENCE, reason="unsettled")
