"""How many grid points each angle needs, and which modes a grid can be trusted with.

The paper doubles a grid when the tail of K is large. We read the tail of the invariance error, which is
what no correction on this grid can remove, and grow by as much as its rate of decay asks for.
"""

from dataclasses import dataclass, replace

import numpy as np

from hpctori.arrays import Array
from hpctori.fourier import Grid, fast_size
from hpctori.method.iterate import Iterate
from hpctori.method.settings import Settings

_LEAST_SIZE = 8
# The largest value of a tail over its root mean square: tails gather where the torus bends most.
_PEAK = 5.0
# A mode under this share of the bound is not worth its grid points.
_NEGLIGIBLE = 0.03
# Divisors above the first figure never do harm; the second weighs the harm of those below it.
_SAFE_DIVISOR, _SPILL = 0.5, 0.02


@dataclass(frozen=True)
class Bounds:
    """The errors that a solve must get under."""

    torus: float
    bundle: float

    def __mul__(self, factor: float) -> "Bounds":
        return Bounds(self.torus * factor, self.bundle * factor)


def headroom(grid: Grid) -> int:
    """Tori of one angle are cheap, and near a separatrix they need a grid twice as fine as their spectrum."""
    return 2 if sum(size > 1 for size in grid.shape) == 1 else 1


def rough_bounds(iterate: Iterate, settings: Settings) -> Bounds:
    """Enough for a torus that only serves to predict the next. Cheap tori are kept closer, for safety."""
    share = 1e-5 if headroom(iterate.grid) == 1 else 1e-7
    return Bounds(max(share * iterate.thickness, min(settings.tolerance, 1e-9)), 100 * share)


def least_divisors(iterate: Iterate, bounds: Bounds, filter_factor: float) -> list[Array]:
    """For each angle, the least divisor that a mode may be divided by, shaped like the grid's modes.

    A mode of xi becomes a packet of modes in P xi. If the filter cuts the packet, what is left is an error
    that a small divisor has magnified twice, and Newton's method diverges from the top modes down. So the
    nearer a mode is to the filter, the larger its divisor must be. Far beyond the torus's own spectrum there
    is only noise to divide.
    """
    least = []
    for spectrum, k, size in zip(iterate.spectra, iterate.grid.modes, iterate.grid.shape, strict=True):
        of_tangents = spectrum * np.maximum(1, np.arange(len(spectrum)))
        beyond = np.append(np.sqrt(np.cumsum(of_tangents[::-1] ** 2)[::-1]), 0.0)
        room = np.maximum(0, int(filter_factor * size) + 1 - abs(k)).astype(int)
        spill = beyond[room] / max(beyond[0], np.finfo(float).tiny)
        reach = 6 + 2 * np.flatnonzero(spectrum > _NEGLIGIBLE * bounds.torus).max(initial=0)
        least.append(np.where(abs(k) > reach, _SAFE_DIVISOR, np.minimum(_SAFE_DIVISOR, np.sqrt(_SPILL * spill))))
    return least


def tails(grid: Grid, error: Array, settings: Settings) -> Array:
    """For each angle, about the largest value of the part of `error` that lies in the tail."""
    factor = settings.tail_factor or settings.filter_factor
    spectra = zip(grid.spectra(grid.transform(error)), grid.shape, strict=True)
    return np.array([_PEAK * np.linalg.norm(spectrum[int(factor * size) + 1 :]) for spectrum, size in spectra])


def grown(iterate: Iterate, excess: Array, bounds: Bounds, settings: Settings) -> tuple[int, ...]:
    """A shape on which tails that are now `excess` times their bound should fall under it."""
    if settings.grid:
        return iterate.grid.shape
    decades = np.log10(max(iterate.thickness / bounds.torus, 10.0))
    shape = []
    for size, over in zip(iterate.grid.shape, excess, strict=True):
        if over > 1:
            factor = np.clip(1.1 * decades / max(decades - np.log10(over), 0.1), 1.2, 2.0)
            size = max(size, min(fast_size(size * factor), settings.max_grid))
        shape.append(size)
    return tuple(shape)


def _significant(iterate: Iterate, bounds: Bounds) -> list[Array]:
    of_bundles = iterate.grid.spectra(iterate.grid.transform(iterate.bundles))
    return [
        (torus > _NEGLIGIBLE * bounds.torus) | (bundles > _NEGLIGIBLE * bounds.bundle)
        for torus, bundles in zip(iterate.spectra, of_bundles, strict=True)
    ]


def trimmed(iterate: Iterate, bounds: Bounds, settings: Settings) -> Iterate:
    """The iterate on the least grid that holds its modes down to the bounds."""
    tops = (np.flatnonzero(modes).max(initial=0) + 1 for modes in _significant(iterate, bounds))
    sizes = (fast_size(max(top / settings.filter_factor, _LEAST_SIZE)) for top in tops)
    return regridded(iterate, settings.grid or tuple(map(min, sizes, iterate.grid.shape)), settings)


def working_shape(iterate: Iterate, bounds: Bounds, settings: Settings) -> tuple[int, ...]:
    """The grid on which to compute the next torus of a continuation."""
    room = headroom(iterate.grid)
    if settings.grid or room == 1:
        return settings.grid or iterate.grid.shape
    shape = []
    for modes, size in zip(_significant(iterate, bounds), iterate.grid.shape, strict=True):
        # Up to where the spectrum first falls: further out, round-off piles up at the small divisors.
        top = np.flatnonzero(~modes[1:] & ~modes[:-1]).min(initial=size // 2)
        wanted = fast_size(max(room * top / settings.filter_factor, _LEAST_SIZE))
        shape.append(1 if size == 1 else min(wanted, settings.max_grid))
    return tuple(shape)


def regridded(iterate: Iterate, shape: tuple[int, ...], settings: Settings) -> Iterate:
    """The iterate on a new grid, filtered if that is coarser: no correction reaches the modes past the filter."""
    result = iterate.on(Grid(shape, iterate.grid.owners))
    if all(new >= old for new, old in zip(shape, iterate.grid.shape, strict=True)):
        return result
    points = result.centre + result.grid.filtered(result.points - result.centre, settings.filter_factor)
    return replace(result, points=points, bundles=result.grid.filtered(result.bundles, settings.filter_factor))
