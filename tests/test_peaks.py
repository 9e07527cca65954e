import numpy as np
import pytest

from hpctori.numerics.peaks import climb, highest_samples


@pytest.mark.parametrize("seed", range(20))
def test_a_climb_follows_a_narrow_curved_ridge_to_its_top(seed):
    """Across the ridge it is as sharp as the distance in a close approach. Its top is -width, at `top`."""
    random = np.random.default_rng(seed)
    top, width, (slant, bend) = random.uniform(-0.5, 0.5, (3, 1)), 10 ** random.uniform(-2, 0), random.normal(size=2)

    def height(places):
        across, along, other = places - top
        return -np.hypot(width, across - slant * along - 0.1 * bend * along**2) - 0.02 * (along**2 + other**2)

    assert climb(height, 3, 1e-10, -np.inf)[0] == pytest.approx(-width, abs=1e-7)


def test_the_highest_samples_wrap_around_and_pass_over_gaps():
    assert highest_samples(np.array([5, 1, -np.inf, -np.inf, -np.inf, 3, 2, 4]), 3) == [(0,), (5,)]
