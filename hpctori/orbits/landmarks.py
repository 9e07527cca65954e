"""The places that a picture of a three-body model marks."""

from collections.abc import Mapping

import numpy as np
from scipy.optimize import brentq

from hpctori.models.systems import system_with
from hpctori.numerics.arrays import Array


def small_primary_name(mu: float) -> str:
    system = system_with(mu)
    return system.split("-")[1].title() if system else "small primary"


def landmarks(parameters: Mapping[str, float]) -> dict[str, Array]:
    """The states, at rest in the paper's frame, of the small primary and of the libration points."""
    mu = parameters["mu"]

    def force(x: float) -> float:
        return x - (1 - mu) * (x - mu) / abs(x - mu) ** 3 - mu * (x + 1 - mu) / abs(x + 1 - mu) ** 3

    small, gap = mu - 1, 1e-9
    spans = {"L1": (small + gap, mu - gap), "L2": (-2, small - gap), "L3": (mu + gap, 2)}
    places = {small_primary_name(mu): (small, 0.0)} | {
        name: (brentq(force, *span), 0.0) for name, span in spans.items()
    }
    places |= {"L4": (mu - 0.5, -(0.75**0.5)), "L5": (mu - 0.5, 0.75**0.5)}
    return {name: np.array([x, y, 0, -y, x, 0]) for name, (x, y) in places.items()}
