"""Motion on a torus."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from hpctori.errors import InputError, option, warn
from hpctori.inputs import arguments
from hpctori.numerics.arrays import Array
from hpctori.torus import Torus, a_torus


@arguments.checked(torus=a_torus, times=arguments.numbers, theta=arguments.numbers, tau=arguments.numbers)
def trajectory(torus: Torus, times: ArrayLike, theta: float | Sequence[float] = 0.0, tau: float = 0.0) -> Array:
    """The states (times, 2n) of a motion on the torus. They are read from it, so it stays there over any span.

    Args:
        torus: as `compute_torus` or `Result.torus` gives it.
        times: in the model's unit. At time zero the external angles are zero.
        theta: where on the generator it is at time zero, in turns: one for each of its angles.
        tau: the same, along the flow.

    Example:
        >>> import hpctori
        >>> torus = hpctori.compute_torus(rho=0.0898370292, period=3.6)
        >>> hpctori.trajectory(torus, [0, 10, 100], theta=0.25).shape
        (3, 6)
    """
    laps, internal = np.ravel(times) / torus.period, len(torus.iterate.rho)
    if np.size(theta) not in (1, internal) or np.size(tau) not in (1, len(laps)):
        raise InputError(f"a trajectory starts at one point, which has one tau and {internal} in theta")
    if np.any(theta) and not internal:
        warn(f"{option('theta')} has no effect on an orbit: {option('tau')} moves the start along it")
    start = np.zeros(len(torus.grid))
    start[:internal] = np.ravel(theta)
    return torus.points_at(start[:, None] + np.outer(torus.turns, laps), np.ravel(tau) + laps).T
