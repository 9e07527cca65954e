"""Why a torus failed: whether a resonance is close enough to be the cause."""

from collections.abc import Sequence

import numpy as np

from hpctori.arrays import Array
from hpctori.errors import Failure
from hpctori.outcomes import Outcome
from hpctori.resonances import DEFAULT_ORDER, Resonance, distances

# The paper's test is |R| < 1e-4, which we apply at order 10. Resonances of lower order are wider, down to order 3.
_WIDTH, _WIDEST_ORDER = 1e-4, 3
_NEVER_BY_RESONANCE = (Outcome.COLLISION, Outcome.NO_TWIST, Outcome.UNVERIFIED)


def obstruction(rho: Array, period: float, external: Sequence[float], reach: float = 1.0) -> Resonance | None:
    """The resonance, if there is one, that the frequencies lie within `reach` widths of."""
    kappas, gaps = distances(rho, period, external, DEFAULT_ORDER)
    depths = gaps / (_WIDTH * (DEFAULT_ORDER / np.maximum(abs(kappas).sum(1), _WIDEST_ORDER)) ** 2)
    deepest = depths.argmin()
    return Resonance(tuple(kappas[deepest].tolist()), float(gaps[deepest])) if depths[deepest] < reach else None


def blamed(failure: Failure, rho: Array, period: float, external: Sequence[float]) -> Failure:
    """The failure, renamed if a resonance explains it."""
    resonance = obstruction(rho, period, external)
    if resonance is None or failure.outcome in _NEVER_BY_RESONANCE:
        return failure
    return Failure(Outcome.RESONANCE, f"the frequencies are near the resonance {resonance}")
