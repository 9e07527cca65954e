"""The peaks of a smooth function of a few variables: among its samples, and between them."""

from collections.abc import Callable

import numpy as np

from hpctori.numerics.arrays import Array

_MOST_STEPS = 60
# The differences that give the slopes span this share of the longest step that is trusted.
_DIFFERENCE = 0.003


def highest_samples(values: Array, count: int) -> list[tuple[int, ...]]:
    """The indices of the highest local maxima of a periodic array."""
    chosen = np.isfinite(values)
    for axis in range(values.ndim):
        chosen &= (values >= np.roll(values, 1, axis)) & (values >= np.roll(values, -1, axis))
    return sorted(map(tuple, np.argwhere(chosen).tolist()), key=lambda place: -values[place])[:count]


def climb(function: Callable[[Array], Array], size: int, precision: float, rival: float) -> tuple[float, Array]:
    """The top of the peak near the origin, and its place, by Newton's method in a trust region.

    The function takes many points at once, (size, points), and its peak is about 1 wide or less. The climb ends when it
    can gain less than `precision`, or when it is clear that it stays under the `rival`.
    """
    units, (first, second) = np.eye(size), np.triu_indices(size)
    stencil, hessian = np.hstack([np.zeros((size, 1)), units, units[first].T + units[second].T]), np.zeros((size, size))
    top, summit, place, reach, misses = -np.inf, np.zeros(size), np.zeros(size), 1.0, 0
    for _ in range(_MOST_STEPS):
        if (width := _DIFFERENCE * reach) < 1e-9:  # only round-off is left
            break
        values = function(place[:, None] + width * stencil)
        # A step along a curved ridge falls off it, so one more step may climb back before both are taken back.
        misses = 0 if values[0] >= top or place is summit else misses + 1
        if misses > 1 or not np.isfinite(values).all():
            place, reach = summit, reach / 4
            continue
        top, summit = (top, summit) if misses else (values[0], place)
        rises, further = np.split(values[1:] - values[0], [size])
        hessian[second, first] = (further - rises[first] - rises[second]) / width**2
        curvatures, axes = np.linalg.eigh(hessian)
        slopes = (rises / width - width * hessian.diagonal() / 2) @ axes
        is_near = abs(slopes) < -curvatures * reach
        moves = np.divide(slopes, -curvatures, np.copysign(0.0 if misses else reach, slopes), where=is_near)
        gain = slopes @ moves + curvatures @ moves**2 / 2
        if not misses and (gain <= precision or (is_near.all() and top + 3 * gain < rival)):
            break
        place, reach = place + axes @ moves, reach if misses else min(1.5 * reach, 10 * abs(moves).max())
    return float(top), summit
