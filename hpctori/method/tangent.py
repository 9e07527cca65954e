"""The tangent to a family of tori (Algorithm 3.3.1)."""

from collections.abc import Mapping

import numpy as np

from hpctori.flow.maps import Flow
from hpctori.method.corrections import Change, ReducedSystem
from hpctori.method.holds import Holds
from hpctori.method.linearization import Linearization

import os
SECOND = int(os.environ.get("SECOND", 1))


def tangent(
    at: Linearization, parameter: tuple[str, float] | None, changes: Holds, filter_factor: float, accuracy: float, damping: float = 0.0
) -> Change:
    """The first-order change of the torus when a parameter and the held quantities change by these amounts."""
    iterate = at.iterate
    system = ReducedSystem(at, filter_factor, damping)
    if parameter is None:
        # The bundles vary slowly along a family, and the corrector finds them for less than a tangent costs.
        return Change(*system.torus(np.zeros_like(at.residual), changes), np.zeros_like(iterate.bundles), 0.0)
    name, amount = parameter
    flow = Flow(iterate.model, iterate.parameters, accuracy)
    drift = iterate.close(flow.by_parameter(name, iterate.points, iterate.phases, iterate.duration))
    points, frequencies = system.torus(amount * drift, changes)
    if not SECOND:
        return Change(points, frequencies, np.zeros_like(iterate.bundles), 0.0)
    bending = flow.second_variation(name, iterate.points, points / amount, iterate.bundles, iterate.phases, iterate.duration)
    return Change(points, frequencies, *system.bundles(amount * iterate.close(bending)))
