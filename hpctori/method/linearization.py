"""One flow of the grid, and all that a Newton step or a tangent needs from it."""

from dataclasses import dataclass

import numpy as np

from hpctori.arrays import Array, combine, products
from hpctori.errors import Failure
from hpctori.flow.maps import FINEST, Flow
from hpctori.method.frame import coframe, complete, tangents
from hpctori.method.iterate import Iterate
from hpctori.rotation import Rotation

# Each accuracy is a compiled integrator of its own, so there are few of them.
_ACCURACY_FROM_ERROR = ((3e-8, 1e-8), (5e-10, 1e-10), (1e-11, 1e-12))


def accuracy_for(error: float, rate: float) -> float:
    """The cheapest integrator that does not disturb an invariance error of this size."""
    error /= max(1.0, rate / 10) ** 3  # a segment that stretches more magnifies the integrator's error too
    return next((accuracy for least, accuracy in _ACCURACY_FROM_ERROR if error >= least), FINEST)


@dataclass(frozen=True, eq=False)
class Linearization:
    """Arrays end in (segments, *slab). Errors, torsion and coframe belong to the end of each segment."""

    iterate: Iterate
    rotation: Rotation
    accuracy: float
    frame: Array  # P, (2n, 2n, ...)
    coframe: Array  # P^-1 after the rotation
    torsion: Array  # S1, (n - 1, n - 1, ...)
    residual: Array  # E^K, (2n, ...)
    defects: Array  # (n + 1, 2n, ...): how far N, W and Ws are from following the reduced dynamics
    torus_error: float
    bundle_error: float


def bundle_misfit(images: Array, expected: Array, rate: float) -> Array:
    """The error in both bundles at each point: absolute, or relative to the local size if that is more."""
    misfits = []
    for image, bundle, stretch in zip(images, expected, (rate, 1 / rate), strict=True):
        size = np.minimum(1.0, stretch * np.abs(bundle).max(0))
        misfits.append(np.abs(image - stretch * bundle).max(0) / size)
    return np.stack(misfits)


def linearize(iterate: Iterate, accuracy: float) -> Linearization:
    grid, rotation, fields = iterate.grid, iterate.rotation, iterate.fields
    d = iterate.model.degrees - 1
    coefficients = grid.transform(iterate.points - iterate.centre)
    frame = complete(tangents(iterate, coefficients), iterate.bundles, iterate.normals, fields.omega(iterate.points))

    # L is invariant by construction, so only the other n + 1 columns are flowed.
    flow = Flow(iterate.model, iterate.parameters, accuracy)
    images = iterate.close(flow.transport(iterate.points, frame[d:], iterate.phases, iterate.duration))
    centre_ahead, offset_ahead = np.roll(iterate.centre, -1, 1), rotation.advance(coefficients)
    residual = (images[0] - centre_ahead) - offset_ahead
    torus_error = grid.largest(residual)
    if not np.isfinite(torus_error):
        raise Failure("collision", "a trajectory from the torus meets a singularity or runs away")

    ahead = np.empty_like(frame)
    # The transform of a whole frame is large, so a big one goes a column at a time.
    for columns in (slice(None),) if grid.size < 4096 else range(len(frame)):
        ahead[columns] = rotation.advance(grid.transform(frame[columns]))
    rows = coframe(ahead, fields.omega(centre_ahead + offset_ahead))
    defects = images[1:]
    torsion = products(rows[:d], defects[:d])
    bundle_error = grid.largest(bundle_misfit(defects[d:], ahead[2 * d :], iterate.rate))
    defects[:d] -= ahead[d : 2 * d] + combine(ahead[:d], torsion)
    defects[d] -= iterate.rate * ahead[2 * d]
    defects[d + 1] -= ahead[2 * d + 1] / iterate.rate
    return Linearization(
        iterate, rotation, accuracy, frame, rows, torsion, residual, defects, torus_error, bundle_error
    )
