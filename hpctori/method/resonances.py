"""Resonances between the frequencies of a torus (section 4.4)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from math import gcd
from typing import Any

import numpy as np

from hpctori.arrays import TWO_PI, Array
from hpctori.errors import Failure

DEFAULT_ORDER = 10
# The paper's test, |R| < 1e-4, which we apply at order 10. Resonances of lower order reach further.
_WIDTH = 1e-4


@dataclass(frozen=True)
class Resonance:
    """R = kappa . (rho/T, 1/T, external frequencies / 2 pi) is `distance`, up to sign."""

    kappa: tuple[int, ...]
    distance: float

    @property
    def order(self) -> int:
        return sum(map(abs, self.kappa))

    @property
    def is_close(self) -> bool:
        return self.distance < _width(self.order)

    def __str__(self) -> str:
        return f"{self.kappa}, of order {self.order}, with |R| = {self.distance:.1e}"


def _width(order: Any) -> Any:
    return _WIDTH * (DEFAULT_ORDER / order) ** 3


@cache
def resonance_vectors(frequencies: int, order: int) -> Array:
    """Every primitive kappa with |kappa|_1 up to `order`, one of each pair +-kappa, by rising order."""
    heads = (head for head in product(range(-order, order + 1), repeat=frequencies - 1) if sum(map(abs, head)) <= order)
    vectors = [
        (*head, last)
        for head in heads
        for last in range(sum(map(abs, head)) - order, order - sum(map(abs, head)) + 1)
        if (*head, last) > (0,) * frequencies and gcd(*head, last) == 1
    ]
    return np.array(sorted(vectors, key=lambda kappa: sum(map(abs, kappa))))


def nearest_resonance(
    rho: Sequence[float] | Array, period: float, external: Sequence[float], order: int = DEFAULT_ORDER
) -> Resonance:
    """The resonance that is nearest in proportion to its reach."""
    frequencies = np.concatenate([np.divide(rho, period), [1 / period], np.divide(external, TWO_PI)])
    kappas = resonance_vectors(len(frequencies), order)
    distances = abs(kappas @ frequencies)
    nearest = np.argmin(distances / _width(abs(kappas).sum(1)))
    return Resonance(tuple(kappas[nearest].tolist()), float(distances[nearest]))


def blamed(failure: Failure, rho: Array, period: float, external: Sequence[float]) -> Failure:
    """The failure of a lift, renamed if a resonance explains it."""
    resonance = nearest_resonance(rho, period, external)
    if not resonance.is_close or failure.cause in ("collision", "no-twist", "unverified"):
        return failure
    return Failure("resonance", f"the frequencies are near the resonance {resonance}")
