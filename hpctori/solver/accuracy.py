"""How accurately a grid is flowed. A rough torus does not need an exact integrator, which costs several times more."""

from hpctori.flow.maps import FINEST
from hpctori.method.iterate import Iterate

# From the invariance error on the left upward, the integrator's tolerance on the right is enough. Each tolerance
# is a compiled integrator of its own, so there are few of them.
_ACCURACY_FROM_ERROR = ((1e-8, 1e-8), (5e-10, 1e-10), (1e-11, 1e-12))
# The thresholds are tuned for segments that stretch the unstable direction by up to this factor.
USUAL_STRETCH = 10
# The round-off in a flow, for coordinates of size 1 and a stretch of 1, stays under this. The bundles feel that of
# the torus through its small divisors, by up to the second factor.
_ROUND_OFF, _ROUND_OFF_OF_BUNDLES = 2e-14, 1e3


def overstretch(rate: float) -> float:
    """How many times more than usual a segment stretches, and so magnifies errors. At least 1."""
    return max(1.0, rate / USUAL_STRETCH)


def accuracy_for(error: float, rate: float) -> float:
    """The tolerance of the cheapest integrator that does not disturb an invariance error of this size."""
    error /= overstretch(rate) ** 3
    return next((accuracy for least, accuracy in _ACCURACY_FROM_ERROR if error >= least), FINEST)


def round_off(iterate: Iterate) -> tuple[float, float]:
    """Errors under these, of the torus and of its bundles, may be round-off and nothing else."""
    of_torus = _ROUND_OFF * iterate.stretch * (float(abs(iterate.centre).max()) + iterate.thickness)
    return of_torus, _ROUND_OFF_OF_BUNDLES * of_torus
