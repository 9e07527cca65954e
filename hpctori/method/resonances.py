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

    def __str__(self) -> str:
        return f"{self.kappa}, of order {self.order}, with |R| = {self.distance:.1e}"


def _width(order: Any) -> Any:
    return _WIDTH * (DEFAULT_ORDER / np.maximum(order, 3)) ** 2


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


def _distances(
    rho: Sequence[float] | Array, period: float, external: Sequence[float], order: int
) -> tuple[Array, Array]:
    frequencies = np.array([*(value / period for value in rho), 1 / period, *(value / TWO_PI for value in external)])
    kappas = resonance_vectors(len(frequencies), order)
    return kappas, abs(kappas @ frequencies)


def nearest_resonance(
    rho: Sequence[float] | Array, period: float, external: Sequence[float], order: int = DEFAULT_ORDER
) -> Resonance:
    """The kappa with the least |R|."""
    kappas, distances = _distances(rho, period, external, order)
    nearest = distances.argmin()
    return Resonance(tuple(kappas[nearest].tolist()), float(distances[nearest]))


def obstruction(rho: Array, period: float, external: Sequence[float], reach: float = 1.0) -> Resonance | None:
    """The resonance, if there is one, that the frequencies lie within `reach` widths of."""
    kappas, distances = _distances(rho, period, external, DEFAULT_ORDER)
    depths = distances / _width(abs(kappas).sum(1))
    deepest = depths.argmin()
    return Resonance(tuple(kappas[deepest].tolist()), float(distances[deepest])) if depths[deepest] < reach else None


def blamed(failure: Failure, rho: Array, period: float, external: Sequence[float]) -> Failure:
    """The failure, renamed if a resonance explains it."""
    resonance = obstruction(rho, period, external)
    if resonance is None or failure.cause in ("collision", "no-twist", "unverified"):
        return failure
    return Failure("resonance", f"the frequencies are near the resonance {resonance}")
