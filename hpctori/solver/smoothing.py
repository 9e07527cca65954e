"""The normals N to carry from one torus to the next. `method.normals` has the formulas, and here are their limits."""

from dataclasses import replace

import numpy as np

from hpctori.method.iterate import Iterate
from hpctori.method.linearization import Linearization, linearize
from hpctori.method.normals import less_rippled, upright, with_constant_torsion
from hpctori.numerics.arrays import Array
from hpctori.numerics.fourier import Grid
from hpctori.solver.accuracy import accuracy_for
from hpctori.solver.resolution import (
    SAFE_DIVISOR,
    Shape,
    greatest,
    has_one_angle,
    headroom,
    least_divisors,
    rough_bounds,
)
from hpctori.solver.settings import Settings
from hpctori.solver.trimming import least_shape

# Dividing the torsion by less than this would make N rough. A torus of one angle is converged more tightly, so its
# torsion has less noise and bears smaller divisors.
_LEAST_DIVISOR, _LEAST_DIVISOR_WITH_ONE_ANGLE = 0.01, 3e-5
# The width of the Gaussian window that picks the smooth part of N's lean, as a share of the modes that N keeps.
_WINDOW = 0.18
# A lift keeps its N while L changes, so that N must have no ripples: modes with small divisors, from about this wave
# number up. Along a row N is extrapolated, and may keep them.
_RIPPLES_FROM, _PASSES_AGAINST_RIPPLES = 8, 2


def smooth_normals(at: Linearization, settings: Settings, needed: Shape | None = None) -> Array:
    """From the linearization of a converged torus. `needed` is the grid that it needs, if its own is far finer."""
    grid, internal = at.iterate.grid, len(at.iterate.rho)
    is_simple = has_one_angle(grid.shape)
    floor = _LEAST_DIVISOR_WITH_ONE_ANGLE if is_simple else _LEAST_DIVISOR
    normal = with_constant_torsion(at, greatest(least_divisors(at.iterate), floor))
    if not is_simple:
        high_pass = 1 - np.exp(-np.square(sum(np.square(k / _RIPPLES_FROM) for k in grid.modes[:internal])))
        for _ in range(_PASSES_AGAINST_RIPPLES):
            normal = less_rippled(normal, at, high_pass, at.rotation.divisor_sizes < SAFE_DIVISOR)
    factor = settings.filter_factor / headroom(grid.shape)
    sizes = needed or grid.shape
    window = np.exp(-sum((k / (_WINDOW * factor * size)) ** 2 for k, size in zip(grid.modes, sizes, strict=True)))
    return at.iterate.symmetric(grid.filtered(upright(normal, at, window), factor))


def with_fresh_normals(iterate: Iterate, settings: Settings) -> Iterate:
    """For a torus without normals: the paper's, on a grid fine enough for their poles, and then smoothed."""
    if iterate.normals is not None:
        return iterate
    free = settings.model_copy(update={"grid": None})
    shape, internal = iterate.grid.shape, len(iterate.rho)
    fine = iterate.on(Grid([size * (1 + 3 // internal) for size in shape[:internal]] + list(shape[internal:])))
    at = linearize(fine, accuracy_for(1e-9, iterate.rate))
    normals = smooth_normals(at, settings, least_shape(iterate, rough_bounds(iterate, settings), free))
    return replace(iterate, normals=fine.grid.resampled(normals, iterate.grid))
