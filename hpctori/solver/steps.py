"""The length of a continuation's steps. A step is a share of the way that is left, so a step of 1 is the last."""

import numpy as np

from hpctori.solver.settings import Settings

# A step that would bend the torus too much is cut to aim at this share of the limit.
_AIMED_BEND = 0.75
# A step may be lengthened by a little, so that the way takes one step fewer.
_SLACK = 0.2
_LONG_STEP = 0.2
_GREATEST_GROWTH, _GREATEST_CUT = 2.0, 0.1


def evened(step: float) -> float:
    """A step close to this one that divides the way into equal parts, so that the last is not a sliver."""
    return 1 / np.ceil(1 / step - _SLACK) if step < 1 else 1.0


def shortened(step: float, excess: float) -> float:
    """For a step with `excess` times the largest bend. A long one is at least halved, or `evened` would restore it."""
    return step * float(np.clip(_AIMED_BEND / excess, _GREATEST_CUT, 0.5 if step > _LONG_STEP else 1.0))


def after_a_failure(step: float, failures: int) -> float:
    """Halved after the first two failures in succession, and then cut ever more: the guess was far off."""
    return step / 2 ** max(1, failures - 1)


def following(step: float, newton_steps: int, was_halved: bool, settings: Settings) -> float:
    """The step to try after one that succeeded: longer if Newton's method found that one easy."""
    growth = 1.0 if was_halved else min(_GREATEST_GROWTH, settings.desired_newton_steps / (newton_steps + 1))
    return min(1.0, growth * step / (1 - step))
