"""Resonances between the frequencies of a torus (section 4.4)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from math import gcd

import numpy as np

from hpctori.arrays import TWO_PI, Array

DEFAULT_ORDER = 10  # the highest that the paper looks at


@dataclass(frozen=True)
class Resonance:
    """`distance` is |R|, where R = kappa . (rho/T, 1/T, external frequencies / 2 pi) is zero at the resonance."""

    kappa: tuple[int, ...]
    distance: float

    @property
    def order(self) -> int:
        return sum(map(abs, self.kappa))

    def __str__(self) -> str:
        return f"{self.kappa}, of order {self.order}, with |R| = {self.distance:.1e}"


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


def distances(
    rho: Sequence[float] | Array, period: float, external: Sequence[float], order: int
) -> tuple[Array, Array]:
    """Every kappa up to `order`, and the |R| of each."""
    frequencies = np.array([*(value / period for value in rho), 1 / period, *(value / TWO_PI for value in external)])
    kappas = resonance_vectors(len(frequencies), order)
    return kappas, abs(kappas @ frequencies)


def nearest_resonance(
    rho: Sequence[float] | Array, period: float, external: Sequence[float], order: int = DEFAULT_ORDER
) -> Resonance:
    """The kappa with the least |R|."""
    kappas, gaps = distances(rho, period, external, order)
    nearest = gaps.argmin()
    return Resonance(tuple(kappas[nearest].tolist()), float(gaps[nearest]))
