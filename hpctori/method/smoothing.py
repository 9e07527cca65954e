"""Keeping the carried normals N smooth and small. N + L B is as good as N for any symmetric B(theta, phi)."""

from dataclasses import replace
from functools import reduce

import numpy as np

from hpctori.arrays import Array, combine, inverse, products
from hpctori.fourier import Grid
from hpctori.method.iterate import Iterate
from hpctori.method.linearization import Linearization, accuracy_for, linearize
from hpctori.method.resolution import Bounds, headroom, least_divisors, rough_bounds
from hpctori.method.settings import Settings

# Flattening the torsion at a smaller divisor would make N rough, which is what we carry it to avoid.
# Cheap tori are converged closely enough for their torsion to be trusted further.
_LEAST_DIVISOR, _LEAST_DIVISOR_IF_CHEAP = 3e-3, 3e-5
# The width of the Gaussian window on the second B, as a share of the modes that N keeps.
_WINDOW = 0.18


def smooth_normals(at: Linearization, bounds: Bounds, filter_factor: float) -> Array:
    """The normals to carry from a converged torus to the next one.

    The first B solves B - R B = mean(S) - S. It makes the torsion constant, and N about as smooth as K.
    That N leans far along the torus, so that a slight change of L would make its normalization singular.
    The second B takes away the smooth part of the lean.
    """
    iterate, rotation, grid, d = at.iterate, at.rotation, at.iterate.grid, len(at.torsion)
    tangent = at.frame[:d]
    floor = np.array(_LEAST_DIVISOR if headroom(grid) == 1 else _LEAST_DIVISOR_IF_CHEAP)
    least = reduce(np.maximum, least_divisors(iterate, bounds, filter_factor), floor)
    torsion = (at.torsion + at.torsion.swapaxes(0, 1)) / 2
    shear = rotation.restore(-rotation.diagonalize(torsion) * rotation.small_divisors(least))
    normal = at.frame[d : 2 * d] + combine(tangent, shear)

    factor = filter_factor / headroom(grid)
    lean = combine(inverse(products(tangent, tangent)), products(tangent, normal))
    window = np.exp(-sum((k / (_WINDOW * factor * size)) ** 2 for k, size in zip(grid.modes, grid.shape, strict=True)))
    normal -= combine(tangent, grid.values(grid.transform(lean + lean.swapaxes(0, 1)) * (window / 2)))
    return grid.filtered(normal, factor)


def with_fresh_normals(iterate: Iterate, settings: Settings) -> Iterate:
    """For a torus stored without normals: the paper's, on a grid fine enough for their poles, then smoothed."""
    if iterate.normals is not None:
        return iterate
    shape, internal = iterate.grid.shape, len(iterate.rho)
    fine = iterate.on(Grid([size * (1 + 3 // internal) for size in shape[:internal]] + list(shape[internal:])))
    at = linearize(fine, accuracy_for(1e-9, iterate.rate))
    normals = smooth_normals(at, rough_bounds(iterate, settings), settings.filter_factor)
    return replace(iterate, normals=fine.grid.resampled(normals, iterate.grid))
