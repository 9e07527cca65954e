"""A guess for a lifted torus, from the tori before it in its row.

What a lift does to a circular torus changes slowly along a row. Extrapolating that is far closer than a tangent, and
needs no flow.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import prod

import numpy as np

from hpctori.errors import Failure
from hpctori.method.holds import Holds
from hpctori.method.iterate import Iterate, Reversal
from hpctori.method.pairs import real_pair
from hpctori.method.reversal import about_its_axis, halved
from hpctori.numerics.arrays import Array
from hpctori.solver.predictor import lagrange_weights
from hpctori.solver.resolution import Shape
from hpctori.solver.solver import Solver
from hpctori.solver.thresholds import CONTINUATION
from hpctori.solver.verification import Verified, finish

log = logging.getLogger(__name__)


def is_smooth(shape: Shape) -> bool:
    """Whether a lifted torus on this grid is fit to be a neighbour."""
    return prod(shape) <= CONTINUATION.smooth_points ** (len(shape) / 2)


@dataclass(frozen=True, eq=False)
class Neighbour:
    lifted: Iterate
    change: Array  # what the lift did to K, W and Ws, on the lifted torus's grid
    growth: float  # and to the logarithm of the rate

    @classmethod
    def between(cls, circular: Iterate, lifted: Iterate, reversal: Reversal | None) -> "Neighbour":
        """It is halved if the torus that it predicts is, by that one's `reversal`."""
        if reversal:
            own = about_its_axis(circular, reversal.signs, reversal.first)
            circular, lifted = halved(replace(circular, normals=None), own), halved(lifted, own)
        change = lifted.stacked - circular.grid.resampled(circular.stacked, lifted.grid)
        return cls(lifted, change, float(np.log(lifted.rate / circular.rate)))


def guess_from(neighbours: Sequence[Neighbour], circular: Iterate) -> Iterate:
    """The tori differ in T, and have the same segments and phases. The nearest neighbour is the last."""
    nearest = neighbours[-1].lifted
    start = circular.on(nearest.grid)
    fields, growth = start.stacked, 0.0
    for weight, other in zip(
        lagrange_weights([n.lifted.period for n in neighbours], circular.period), neighbours, strict=True
    ):
        fields += weight * other.lifted.grid.resampled(other.change, nearest.grid)
        growth += weight * other.growth
    rates = real_pair(circular.rate * np.exp(growth))
    return replace(start, parameters=nearest.parameters, points=fields[0], bundles=fields[1:], rates=rates)


def polished(guess: Iterate, holds: Holds, solver: Solver, *, is_close: bool = False) -> Verified | None:
    """None if the guess was not good enough. That says nothing of the torus.

    One that `is_close` may need a single step, and so its first flow is an accurate one.
    """
    try:
        with solver.allowing(CONTINUATION.flows_of_a_guess, guess.trajectories):
            verified = finish(guess, holds, solver, None if is_close else np.zeros(()))
    except Failure as failure:
        log.debug("the guess from the neighbours fails: %s", failure.finding)
        return None
    return None if verified.rough_bundles else verified
