"""The tangent to a family of tori (Algorithm 3.3.1)."""

from dataclasses import replace

import numpy as np

from hpctori.flow.maps import Flow
from hpctori.method.corrections import Change, ReducedSystem
from hpctori.method.holds import Holds
from hpctori.method.linearization import Linearization


def tangent_in_parameter(at: Linearization, system: ReducedSystem, name: str, slopes: Holds, accuracy: float) -> Change:
    """The derivatives of K, the bundles and the rate by a parameter, with the held quantities' `slopes`."""
    iterate = at.iterate
    flow, start = Flow(iterate.model, iterate.parameters, accuracy), iterate.points
    points, frequencies = system.torus(
        iterate.close(flow.by_parameter(name, start, iterate.phases, iterate.duration)), slopes
    )
    # The bundles need fewer digits than the torus, and this is the dearest flow of all.
    bending = replace(flow, accuracy=100 * accuracy).second_variation(
        name, start, points, iterate.bundles, iterate.phases, iterate.duration
    )
    return Change(points, frequencies, *system.bundles(iterate.close(bending)))


def tangent_along_family(at: Linearization, system: ReducedSystem, slopes: Holds) -> Change:
    """The derivative of K as the held quantities change. It needs no flow; the corrector finds the bundles."""
    return Change(*system.torus(np.zeros_like(at.residual), slopes), np.zeros_like(at.iterate.bundles), 0.0)
