"""Noble numbers: those whose continued fraction ends in ones. Their tori are the last to break."""

from collections.abc import Iterator

import numpy as np

from hpctori.runtime import cancellation

GOLDEN = (1 + 5**0.5) / 2


def _nobles(low: float, high: float, largest_denominator: int) -> Iterator[float]:
    """Each pair of Farey neighbours has one noble number on either side of its mediant."""
    whole = int(np.floor(low))
    pairs = [(whole, 1, whole + 1, 1), (whole + 1, 1, whole + 2, 1)]
    while pairs:
        p, q, r, s = pairs.pop()
        if r / s < low or p / q > high or q + s > largest_denominator:
            continue
        for noble in ((p + GOLDEN * r) / (q + GOLDEN * s), (r + GOLDEN * p) / (s + GOLDEN * q)):
            if low <= noble <= high:
                yield noble
        pairs += [(p, q, p + r, q + s), (p + r, q + s, r, s)]


def noble_near(number: float, within: float) -> float:
    """The noble number in the window that stays farthest from the rationals.

    Cutting the continued fraction of `number` instead can keep a huge partial quotient, and with it a
    tiny divisor.
    """
    limit = int(10 / within**0.5)
    while not (candidates := sorted(set(_nobles(number - within, number + within, limit)))):
        limit *= 4

    def merit(noble: float) -> tuple[float, float]:
        # The nearest resonance of low order is much the same for every candidate, so all the orders are summed.
        cancellation.beat()
        q = np.arange(1, 2 * limit)
        return round(-float(np.sum((q * abs(q * noble - np.rint(q * noble))) ** -2.0 / q**0.5)), 6), -abs(
            noble - number
        )

    return max(candidates, key=merit)
