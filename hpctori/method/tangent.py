"""The tangent to a family of tori (Algorithm 3.3.1)."""

import numpy as np

from hpctori.flow.maps import Flow
from hpctori.method.corrections import Change, ReducedSystem
from hpctori.method.holds import Holds
from hpctori.method.linearization import Linearization


def tangent_in_parameter(
    at: Linearization, system: ReducedSystem, name: str, slopes: Holds, accuracy: float, bundle_accuracy: float
) -> Change:
    """The derivatives of K, the bundles and the rate by the parameter `name`.

    `slopes` are the derivatives that the held quantities are to have. The accuracies are those of the two flows.
    """
    iterate, start = at.iterate, at.iterate.points
    model, parameters, phases, duration = iterate.model, iterate.parameters, iterate.phases, iterate.duration
    by_parameter = Flow(model, parameters, accuracy).by_parameter(name, start, phases, duration)
    points, frequencies = system.torus(iterate.close(by_parameter), slopes)
    flow = Flow(model, parameters, bundle_accuracy)
    bending = flow.second_variation(name, start, points, iterate.bundles, phases, duration)
    return Change(points, frequencies, *system.bundles(iterate.close(bending)))


def tangent_along_family(at: Linearization, system: ReducedSystem, slopes: Holds) -> Change:
    """The derivative of K as the held quantities change. It needs no flow, and leaves the bundles as they are."""
    return Change(*system.torus(np.zeros_like(at.residual), slopes), np.zeros_like(at.iterate.bundles), 0.0)
