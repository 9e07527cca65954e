"""What singles out one torus of a family.

A torus has n - 1 frequencies (rho and T) and as many conjugate quantities (the actions and the energy).
Holding any n - 1 of these fixes it. The paper holds the frequencies; one bordered solve serves every choice.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from hpctori.arrays import Array
from hpctori.method.iterate import Iterate

# Values by position in (actions..., energy, rho..., T).
Holds = Mapping[int, float]


def holding(
    degrees: int,
    *,
    actions: Sequence[float] | Array = (),
    energy: float | None = None,
    rho: Sequence[float] | Array = (),
    period: float | None = None,
) -> Holds:
    d = degrees - 1
    held = {**dict(enumerate(actions)), d - 1: energy, **dict(enumerate(rho, d)), 2 * d - 1: period}
    return {position: float(value) for position, value in held.items() if value is not None}


def frequencies_of(iterate: Iterate) -> Holds:
    return holding(iterate.model.degrees, rho=iterate.rho, period=iterate.period)


def measure(iterate: Iterate, holds: Holds) -> Holds:
    """The values that the held quantities have on this torus."""
    values = dict(frequencies_of(iterate))
    if any(position not in values for position in holds):
        values |= enumerate(np.append(iterate.actions(), iterate.energy()))
    return {position: float(values[position]) for position in holds}


def shortfall(iterate: Iterate, holds: Holds) -> Holds:
    return {position: holds[position] - value for position, value in measure(iterate, holds).items()}
