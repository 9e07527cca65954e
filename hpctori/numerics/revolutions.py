"""Tori that go twice around their periodic orbit.

With a negative multiplier, the bundles come back reversed after one revolution. The torus is computed over two, so
its T and rho are twice those of one revolution, and its multiplier is the square.
"""

from collections.abc import Sequence

from hpctori.numerics.arrays import Array


def revolutions_in(bundle: Array, folded: bool) -> int:
    """1 or 2, read from a bundle (2n, segments, *grid).

    A `folded` torus is one of which only half the segments are stored, and those always make one revolution.
    """
    half, odd = divmod(bundle.shape[1], 2)
    if folded or odd:
        return 1
    return 2 if abs(bundle[:, :half] + bundle[:, half:]).max() < 1e-2 * abs(bundle).max() else 1


def one_revolution(rho: Sequence[float], period: float, multiplier: float) -> tuple[list[float], float, float]:
    """These figures of a torus of two revolutions, for one."""
    return [value / 2 for value in rho], period / 2, -(multiplier**0.5)
