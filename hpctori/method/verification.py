"""The last stage of every torus: the errors between the grid points, which are the ones that it reports."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from hpctori.arrays import Array, spread
from hpctori.errors import Failure
from hpctori.flow.maps import Flow
from hpctori.method.holds import Holds
from hpctori.method.iterate import Iterate
from hpctori.method.linearization import accuracy_for, bundle_misfit
from hpctori.method.newton import converge
from hpctori.method.resolution import Bounds, rough_bounds, trimmed
from hpctori.method.smoothing import smooth_normals
from hpctori.method.solver import Solver

log = logging.getLogger(__name__)

# Shares of the tolerance, on the grid and at the centres of its cells. The rest is for all other points.
_ON_GRID, _BETWEEN = 0.7, 0.8


@dataclass(frozen=True)
class Verified:
    iterate: Iterate
    torus_error: float
    bundle_error: float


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


def finish(iterate: Iterate, holds: Holds, solver: Solver, drift: Array | None = None) -> Verified:
    """Converge to the tolerance, and verify the torus on the least grid that passes."""
    settings = solver.settings
    # However loose the tolerance, the torus must be good enough to continue from.
    rough = rough_bounds(iterate, settings)
    tolerances = Bounds(min(settings.tolerance, rough.torus), min(settings.bundle_bound, rough.bundle))
    for attempt in range(4):
        bounds = tolerances * (_ON_GRID / 3 ** max(0, attempt - 1))
        converged = converge(iterate, holds, bounds, solver, drift, trusting=attempt == 0)
        iterate = replace(converged.iterate, normals=smooth_normals(converged.at, bounds, settings.filter_factor))
        del converged
        drift = None
        compact = trimmed(iterate, bounds * (0.2 if attempt else 0.6), settings)
        for candidate in (compact,) if compact is iterate or attempt == 0 else (compact, iterate):
            errors = errors_between_points(candidate, accuracy_for(tolerances.torus / 10, iterate.rate))
            log.debug("between the points of %s: errors %.1e, %.1e", candidate.grid.shape, *errors)
            if errors[0] <= _BETWEEN * tolerances.torus and errors[1] <= _BETWEEN * tolerances.bundle:
                return Verified(candidate, *errors)
    raise Failure("unverified", f"the errors between the grid points are {errors[0]:.1e} and {errors[1]:.1e}")
