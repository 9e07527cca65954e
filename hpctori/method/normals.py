"""Choosing the normals N of the frame. For any symmetric B(theta, phi), N + L B is as valid a choice as N.

We carry N from one torus to the next, so it should be smooth. Three changes of this form make it so.
"""

from hpctori.method.linearization import Linearization
from hpctori.numerics.arrays import Array, combine, inverse, products


def with_constant_torsion(at: Linearization, least_divisors: Array) -> Array:
    """The N whose torsion S is constant, which is about as smooth as K.

    B solves B - R B = mean(S) - S, where R is the rotation. Modes whose divisors are under the least are left out.
    """
    d, rotation = len(at.torsion), at.rotation
    torsion = (at.torsion + at.torsion.swapaxes(0, 1)) / 2
    shear = rotation.restore(-rotation.diagonalize(torsion) * rotation.small_divisors(least_divisors))
    return at.frame[d : 2 * d] + combine(at.frame[:d], shear)


def _lean(vectors: Array, at: Linearization) -> Array:
    """The symmetric B for which L B comes nearest to the vectors."""
    tangent = at.frame[: len(at.torsion)]
    lean = combine(inverse(products(tangent, tangent)), products(tangent, vectors))
    return (lean + lean.swapaxes(0, 1)) / 2


def upright(normal: Array, at: Linearization, window: Array) -> Array:
    """N without the smooth part of its component along L. `window` says how much of each mode is taken away.

    An N that leans far along the torus is fragile: a slight change of L would make its normalization singular.
    """
    grid = at.iterate.grid
    return normal - combine(at.frame[: len(at.torsion)], grid.values(grid.transform(_lean(normal, at)) * window))


def less_rippled(normal: Array, at: Linearization, high_pass: Array, resonant: Array) -> Array:
    """One step toward the N that has the least in its high modes, by changing B in the `resonant` ones.

    There a constant torsion takes a large B. Normalizing such an N against a new L gives it harmonics, and a Newton
    step would then need several times the grid that the torus does.
    """
    grid, rotation = at.iterate.grid, at.rotation
    ripple = rotation.diagonalize(_lean(grid.values(grid.transform(normal) * high_pass), at))
    return normal - combine(at.frame[: len(at.torsion)], rotation.restore(ripple * (high_pass * resonant)))
