import numpy as np
import pytest
from scipy.optimize import brentq

from hpctori.orbits.roots import root_between


@pytest.mark.parametrize("seed", range(20))
def test_roots_agree_with_brent_in_few_steps(seed):
    root, steepness, sign = np.random.default_rng(seed).uniform((0.001, 0.1, -1), (0.999, 8, 1))
    calls = []

    def function(x):
        calls.append(x)
        return sign * np.expm1(steepness * (x - root))

    found = root_between(function, 0.0, 1.0, 1e-13)
    assert len(calls) < 30
    assert 0 <= min(calls) <= max(calls) <= 1
    assert found == pytest.approx(brentq(function, 0, 1, xtol=1e-14), abs=1e-12)
