"""The state of a continuation: the last few tori, its *trail*, through which the next one is extrapolated."""

from collections.abc import Sequence
from dataclasses import dataclass

from hpctori.method.holds import Holds
from hpctori.method.iterate import Iterate
from hpctori.solver.predictor import extrapolate
from hpctori.solver.resolution import has_one_angle
from hpctori.solver.targets import Target
from hpctori.solver.thresholds import CONTINUATION


@dataclass(frozen=True)
class Waypoint:
    """Together with the effort spent, it is all that a restart needs."""

    trail: Sequence[Iterate]  # the last tori on the way, the newest last
    step: float  # the next step, as a share of the way that is left; 0 at the goal


def extended(trail: Sequence[Iterate], newest: Iterate) -> list[Iterate]:
    is_simple = has_one_angle(newest.grid.shape) and newest.grid.size <= CONTINUATION.few_points
    return [*trail, newest][-(CONTINUATION.trail + is_simple) :]


def predicted(trail: Sequence[Iterate], positions: Sequence[float], goal: Target, position: float) -> Iterate:
    return goal.placed(extrapolate(trail, list(map(goal.coordinate, positions)), goal.coordinate(position)), position)


def part_way(goal: Target, position: float, values: Holds, step: float) -> tuple[float, Holds]:
    """Where a step from this position ends, and what a torus that holds these `values` must hold there."""
    holds = {quantity: end - (1 - step) * (end - values[quantity]) for quantity, end in goal.holds.items()}
    return goal.end - (1 - step) * (goal.end - position), holds
