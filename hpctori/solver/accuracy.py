"""How accurately a grid is flowed. A rough torus does not need an exact integrator, which costs several times more."""

from typing import Any

import numpy as np

from hpctori.flow.maps import FINEST, Flow
from hpctori.method.iterate import Iterate

# From the invariance error on the left upward, the integrator's tolerance on the right is enough. Each tolerance
# is a compiled integrator of its own, so there are few of them.
_ACCURACY_FROM_ERROR = ((1e-8, 1e-8), (5e-10, 1e-10), (1e-11, 1e-12))
# The thresholds are tuned for segments that stretch the unstable direction by up to this factor.
USUAL_STRETCH = 10
# A flight of over a quarter of the period may pass a close approach, and then magnifies errors by more than its
# multipliers show: by about the second figure.
_SHORT_FROM, _OF_A_LONG_FLIGHT = 3.5, 30.0
# The round-off in a flow, for coordinates of size 1 and a stretch of 1, stays under this. The bundles feel that of
# the torus through its small divisors, by up to the second factor.
_ROUND_OFF, _ROUND_OFF_OF_BUNDLES = 2e-14, 1e3
# So many points measure it, on a long flight. A whole grid has up to this many times as much.
_NUDGES, _PEAK_OF_NOISE = 16, 4


def _has_long_flights(iterate: Iterate) -> bool:
    return iterate.flight > iterate.period / _SHORT_FROM


def _jitter(iterate: Iterate) -> float:
    """The noise in the image of a point whose last digit changes. A near collision makes it far more than usual."""
    grid, flow = iterate.grid, Flow(iterate.model, iterate.parameters)
    first: Any = (..., *[slice(1)] * len(grid.shape))
    nudges = 1 + np.finfo(float).eps * np.arange(_NUDGES)
    points = np.multiply.outer(iterate.points[first], nudges)
    images = flow.image(points, iterate.phases[first][..., None], iterate.flight)
    return _PEAK_OF_NOISE * grid.largest(np.nan_to_num(np.diff(images, 2)))


def magnification(iterate: Iterate) -> float:
    """About how much one flight magnifies the integrator's errors."""
    return max(iterate.stretch, _OF_A_LONG_FLIGHT) if _has_long_flights(iterate) else iterate.stretch


def overstretch(rate: float) -> float:
    """How many times more than usual a segment stretches, and so magnifies errors. At least 1."""
    return max(1.0, rate / USUAL_STRETCH)


def accuracy_for(error: float, rate: float) -> float:
    """The tolerance of the cheapest integrator that does not disturb an invariance error of this size."""
    error /= overstretch(rate) ** 3
    return next((accuracy for least, accuracy in _ACCURACY_FROM_ERROR if error >= least), FINEST)


def round_off(iterate: Iterate) -> tuple[float, float]:
    """Errors under these, of the torus and of its bundles, may be round-off and nothing else."""
    of_torus = _ROUND_OFF * magnification(iterate) * (float(abs(iterate.centre).max()) + iterate.thickness)
    of_torus = max(of_torus, _jitter(iterate)) if _has_long_flights(iterate) else of_torus
    return of_torus, _ROUND_OFF_OF_BUNDLES * of_torus
