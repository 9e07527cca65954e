"""The errors between the grid points, which are the ones that a result reports."""

import numpy as np

from hpctori.flow.maps import Flow
from hpctori.arrays import spread
from hpctori.method.iterate import Iterate
from hpctori.method.linearization import bundle_misfit


def errors_between_points(iterate: Iterate, accuracy: float) -> tuple[float, float]:
    """The errors of the torus and of its bundles at the centre of every cell of the grid."""
    grid, rotation = iterate.grid, iterate.rotation
    offset = np.array([0.5 / size if size > 1 else 0.0 for size in grid.shape])
    fields = np.concatenate([(iterate.points - iterate.centre)[None], iterate.bundles])
    coefficients = grid.transform(fields) * grid.phases(offset)
    here, ahead = grid.values(coefficients), rotation.advance(coefficients)
    phases = iterate.phases + spread(offset[len(iterate.rho) :], iterate.phases)
    flow = Flow(iterate.model, iterate.parameters, accuracy)
    images = iterate.close(flow.transport(iterate.centre + here[0], here[1:], phases, iterate.duration))
    residual = (images[0] - np.roll(iterate.centre, -1, 1)) - ahead[0]
    return grid.largest(residual), grid.largest(bundle_misfit(images[1:], ahead[1:], iterate.rate))
