import numpy as np
import pytest

from hpctori.solver import steps
from hpctori.solver.settings import Settings

STEPS = np.append(10 ** np.random.default_rng(0).uniform(-4, 0, 200), [1, 1 / 2, 1 / 3, 1 / 4])


def test_a_step_divides_the_way_into_equal_parts():
    for step in STEPS:
        parts = 1 / steps.evened(step)
        assert parts == pytest.approx(round(parts))
        assert abs(parts - 1 / step) < 1


def test_a_step_grows_after_an_easy_solve_but_not_after_a_halving():
    def growth(newton_steps, was_halved=False):
        return steps.following(0.1, newton_steps, was_halved, Settings()) * (1 - 0.1) / 0.1

    assert [growth(1), growth(4), growth(9), growth(1, True)] == pytest.approx([2, 1, 0.5, 1])
    assert steps.following(0.5, 1, False, Settings()) == 1


def test_a_few_tiny_steps_are_no_creeping_but_many_are():
    def positions(tiny):
        return np.cumsum([0] + [0.02] * 30 + [1e-5] * tiny).tolist()

    assert not any(steps.is_creeping(positions(tiny), effort=1) for tiny in range(12))
    assert steps.is_creeping(positions(20), effort=30)
    assert not steps.is_creeping(positions(20), effort=300)
