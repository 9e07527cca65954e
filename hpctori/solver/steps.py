"""The length of a continuation's steps. A step is a share of the way that is left, so a step of 1 is the last."""

from collections.abc import Sequence

import numpy as np

from hpctori.solver.settings import Settings
from hpctori.solver.thresholds import BUDGET, CONTINUATION


def evened(step: float) -> float:
    """The longest step up to this one that divides the way into equal parts, so that the last is not a sliver."""
    return 1 / np.ceil(round(1 / step, 9)) if step < 1 else 1.0


def after_a_failure(step: float, failures: int) -> float:
    """Halved after the first two failures in succession, and then cut ever more: the guess was far off."""
    return step / 2 ** max(1, failures - 1)


def following(step: float, newton_steps: int, was_halved: bool, settings: Settings) -> float:
    """The step to try after one that succeeded: longer if Newton's method found that one easy. 0 after the last."""
    if step == 1:
        return 0.0
    growth = (
        1.0 if was_halved else min(CONTINUATION.greatest_growth, settings.desired_newton_steps / (newton_steps + 1))
    )
    return min(1.0, growth * step / (1 - step))


def is_creeping(positions: Sequence[float], effort: float) -> bool:
    """Whether the last steps, all together, have added next to nothing to the way from the first position."""
    count = round(CONTINUATION.creeping_steps * max(1.0, effort / BUDGET.single_effort))
    if len(positions) <= count:
        return False
    return abs(positions[-1] - positions[-1 - count]) < CONTINUATION.creeping * abs(positions[-1] - positions[0])
