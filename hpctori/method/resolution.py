"""How many grid points each angle needs.

The paper doubles a grid when the tail of K is large. We read the tail of the invariance error, which is
what no correction on this grid can remove, and grow by as much as its rate of decay asks for.
"""

from dataclasses import dataclass

import numpy as np

from hpctori.arrays import Array
from hpctori.fourier import Grid, fast_size
from hpctori.method.iterate import Iterate
from hpctori.method.linearization import Linearization
from hpctori.method.settings import Settings

_LEAST_SIZE = 8
# The largest value of a tail over its root mean square: tails gather where the torus bends most.
_PEAK = 3.0


@dataclass(frozen=True)
class Bounds:
    """The errors that a solve must get under."""

    torus: float
    bundle: float


def tails(at: Linearization, bounds: Bounds, settings: Settings) -> Array:
    """For each angle, the size of the errors' tails as a multiple of their bounds. Shape (2, angles)."""
    grid = at.iterate.grid
    factor = settings.tail_factor or settings.filter_factor
    torus_bound = bounds.torus * (settings.tail_tolerance or settings.tolerance) / settings.tolerance
    # The stable bundle's error counts relative to its image, which is shorter by the rate.
    bundle_errors = np.stack([at.defects[-2], at.defects[-1] * at.iterate.rate])
    sizes = []
    for error, bound in ((at.residual, torus_bound), (bundle_errors, bounds.bundle)):
        spectra = grid.spectra(grid.transform(error))
        beyond = [spectrum[int(factor * size) + 1 :] for spectrum, size in zip(spectra, grid.shape, strict=True)]
        sizes.append([_PEAK * np.linalg.norm(tail) / bound for tail in beyond])
    return np.array(sizes)


def grown(iterate: Iterate, excess: Array, bounds: Bounds, settings: Settings) -> tuple[int, ...]:
    """A shape on which tails that are now `excess` times their bound should fall under it."""
    decades = np.log10(iterate.grid.largest(iterate.points - iterate.centre) / bounds.torus)
    shape = []
    for size, over in zip(iterate.grid.shape, excess, strict=True):
        if over > 1:
            reached = max(decades - np.log10(over), 0.1)
            factor = np.clip(GROW * decades / reached, 1.2, 2.0)
            size = max(size, min(fast_size(size * factor), settings.max_grid))
        shape.append(size)
    return tuple(shape)

import os
GROW = float(os.environ.get("GROW", 1.1))
TRIM = float(os.environ.get("TRIM", 0.03))

def trimmed(iterate: Iterate, bounds: Bounds, settings: Settings) -> Iterate:
    """The iterate on the least grid that holds its modes down to the bounds."""
    grid = iterate.grid
    torus = grid.spectra(grid.transform(iterate.points - iterate.centre))
    bundles = grid.spectra(grid.transform(iterate.bundles))
    shape = []
    for size, of_torus, of_bundles in zip(grid.shape, torus, bundles, strict=True):
        needed = np.flatnonzero((of_torus > TRIM * bounds.torus) | (of_bundles > TRIM * bounds.bundle))
        least = (needed.max(initial=0) + 1) / settings.filter_factor
        shape.append(min(size, fast_size(max(least, _LEAST_SIZE))))
    return regridded(iterate, tuple(shape), settings)


def regridded(iterate: Iterate, shape: tuple[int, ...], settings: Settings) -> Iterate:
    """The iterate on a new grid, filtered if that is coarser: corrections never touch the modes past the filter."""
    from dataclasses import replace
    result = iterate.on(Grid(shape, iterate.grid.group))
    if all(new >= old for new, old in zip(shape, iterate.grid.shape, strict=True)):
        return result
    points = result.centre + result.grid.filtered(result.points - result.centre, settings.filter_factor)
    return replace(result, points=points, bundles=result.grid.filtered(result.bundles, settings.filter_factor))
