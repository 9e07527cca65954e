"""Newton's controller, on made-up histories. Errors are multiples of their bounds."""

from dataclasses import replace

import numpy as np
import pytest

from hpctori.errors import Failure, Outcome
from hpctori.solver.controller import Accept, Controller, Ending, GoOn, Reading, Settle
from hpctori.solver.obstacles import Wave
from hpctori.solver.resolution import Bounds
from hpctori.solver.settings import Settings

BOUNDS, THICKNESS, RATE = Bounds(1e-9, 1e-5), 0.01, 5.0
DONE, SAME = "done", "on the same grid"


def step(torus, bundles=0.1, torus_tails=(0, 0), bundle_tails=(0, 0), **more):
    return (torus, bundles), np.array([torus_tails, bundle_tails], float), more


def steer(history, shape=(32, 16), controller=None, **settings):
    """Each decision, up to the one that ends the solve. A step may be the torus's error alone."""
    controller, decisions = controller or Controller(BOUNDS, Settings(**settings)), []
    for errors, tails, more in (item if isinstance(item, tuple) else step(item) for item in history):
        absolute = errors[0] * BOUNDS.torus, errors[1] * BOUNDS.bundle
        try:
            if controller.is_done(Reading(errors, absolute, THICKNESS, RATE, shape, **more)):
                return [*decisions, DONE]
            decisions.append(controller.decide(tails))
        except Failure as failure:
            return [*decisions, failure.outcome]
        if isinstance(decisions[-1], Accept | Settle):
            break
        if decisions[-1].shape == shape:
            decisions[-1] = SAME
        else:
            shape = decisions[-1].shape
    return decisions


def test_quadratic_convergence_is_left_alone():
    assert steer([1e4, 30, 0.01]) == [SAME, SAME, DONE]


@pytest.mark.parametrize(
    ("history", "latest", "closing_in"),
    [([], 1e4, True), ([1e4], 1e3, True), ([1e4], 8e3, False), ([1e4, 8e3], 1e3, False), ([1e4], 50, False)],
)
def test_it_closes_in_until_it_first_slows_or_meets_the_goal(history, latest, closing_in):
    controller = Controller(BOUNDS, Settings())
    steer(history, controller=controller)
    assert controller.is_closing_in(latest * BOUNDS.torus, (32, 16), 100 * BOUNDS.torus) is closing_in


def test_the_bundles_may_follow_a_step_behind():
    assert steer([step(30, 50), step(0.1, 40), step(0.1, 0.2)]) == [SAME, SAME, DONE]


def test_a_prediction_gets_a_step_however_good_it_looks():
    assert steer([0.5]) == [DONE]
    assert steer([0.5, 0.5], controller=Controller(BOUNDS, Settings(), predicted=True)) == [SAME, DONE]


def test_a_rough_flow_proves_nothing():
    controller = Controller(BOUNDS, Settings())
    fine = controller.accuracy(RATE)
    assert steer([1e6, 0.5], controller=controller) == [SAME, SAME]
    assert controller.accuracy(RATE) == fine
    assert steer([0.5], controller=controller) == [DONE]


def test_the_last_flow_is_saved_only_if_the_caller_verifies_and_the_grid_suffices():
    def hopeful(*history):
        return steer(history, controller=Controller(BOUNDS, Settings(), ending=Ending.EXPECTED))

    assert hopeful(1e3, 5) == [SAME, Accept()]
    assert hopeful(step(5, 1e3)) == steer([5]) == [SAME]
    assert isinstance(hopeful(step(5, torus_tails=(2, 0)))[0], GoOn)


def test_the_second_stall_ends_it():
    assert steer([10, 9, 8]) == [SAME, SAME, Outcome.NO_CONVERGENCE]


def test_a_large_error_must_fall_fast_and_a_small_one_need_not():
    assert steer([1e6, 6e5]) == [SAME, Outcome.NO_CONVERGENCE]
    assert steer([1e3, 6e2]) == steer([1e6, 6e5], shape=(32, 1)) == [SAME, SAME]


def test_the_error_may_rise_a_little():
    assert steer([20, 600]) == [SAME, Outcome.NO_CONVERGENCE]
    assert steer([20, 100, 5, 0.1])[-1] == DONE


@pytest.mark.parametrize("bundles", [1e7, np.nan])
def test_lost_bundles_end_it_at_once(bundles):
    assert steer([step(0.1, bundles)]) == [Outcome.NO_CONVERGENCE]


def test_only_the_angle_with_a_tail_grows_and_more_for_a_larger_one():
    (slight,), (severe,) = (steer([step(100, torus_tails=(0, tail))]) for tail in (5, 90))
    assert slight.shape[0] == severe.shape[0] == 32
    assert 16 < slight.shape[1] < severe.shape[1] <= 32


def test_a_tail_far_under_the_error_can_wait():
    assert steer([step(1e3, torus_tails=(5, 0))]) == [SAME]


def test_stalled_bundles_blame_the_angle_with_the_larger_tail():
    first, second = steer([step(0.1, 9, bundle_tails=(0.01, 0.02))] * 2)
    assert (first, second.shape[0]) == (SAME, 32)
    assert second.shape[1] > 16


@pytest.mark.parametrize("limit", [{"grid": (32, 16)}, {"max_grid": 32}, {"max_refinements": 0}])
def test_a_grid_that_may_not_grow_takes_the_blame(limit):
    assert steer([step(10, torus_tails=(9, 0))] * 3, **limit) == [SAME, SAME, Outcome.GRID_LIMIT]


def test_the_error_may_rise_after_a_step_that_bends_the_torus():
    assert steer([step(20, bend=0.1), 600, 5, 0.1]) == [SAME, SAME, SAME, DONE]


def test_the_grid_makes_room_for_the_harmonics_of_a_slide():
    assert steer([step(20, bend=0.1, needs=(60, 10))]) == [GoOn((60, 16))]


def test_a_mode_is_an_obstacle_only_if_it_is_too_bent_and_lasts():
    def ending(first, second):
        return steer([step(900, worst=first), step(100, worst=second)])[-1]

    wave = Wave((10, 0, -1), 1e-3, 5e-8, 2.0)
    assert ending(wave, wave) == Outcome.RESONANCE
    assert ending(replace(wave, error=5e-7), wave) == ending(replace(wave, kappa=(9, -1, 1)), wave) == SAME
    assert ending(replace(wave, bend=0.3), replace(wave, bend=0.3)) == SAME


def test_it_settles_at_round_off_and_for_bundles_that_a_finer_grid_does_not_help():
    assert steer([step(5, round_off=(1e-8, 0))] * 3) == [SAME, SAME, Settle()]
    assert steer([step(0.1, 9)] * 4)[-1] == Settle()
    assert steer([step(0.1, 9e3)] * 40, max_grid=32)[-1] == Outcome.GRID_LIMIT


def test_steps_are_limited():
    assert steer([900, 300, 100, 30], max_newton_steps=3) == [SAME] * 3 + [Outcome.NO_CONVERGENCE]


def test_any_history_ends_soon_and_is_done_only_within_the_bounds():
    random, settings, endings = np.random.default_rng(0), Settings(), set()
    most = 2 * settings.max_newton_steps + settings.max_refinements + 1
    for _ in range(500):
        errors = 10 ** (3 + np.cumsum(random.normal(-0.4, 0.7, (most, 2)), 0))
        tails = errors[..., None] * 10 ** random.uniform(-5, 0, (most, 2, 2))
        shape = (32, 16) if random.random() < 0.5 else (12, 8)
        decisions = steer([(tuple(e), t, {}) for e, t in zip(errors, tails, strict=True)], shape, max_grid=48)
        endings.add(decisions[-1])
        assert decisions[-1] != DONE or errors[len(decisions) - 1].max() <= 1
        shapes = np.array([shape, *(decision.shape for decision in decisions if isinstance(decision, GoOn))])
        assert (np.diff(shapes, axis=0) >= 0).all()
        assert shapes.max() <= 48
    assert endings == {DONE, Settle(), Outcome.NO_CONVERGENCE, Outcome.GRID_LIMIT}
