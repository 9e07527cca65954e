"""One flow of the grid, and all that a Newton step or a tangent needs from it."""

from dataclasses import dataclass

import numpy as np

from hpctori.arrays import Array, combine, products
from hpctori.errors import Failure
from hpctori.flow.maps import Flow
from hpctori.method.frame import coframe, complete, tangents
from hpctori.method.iterate import Iterate
from hpctori.outcomes import Outcome
from hpctori.rotation import Rotation


@dataclass(frozen=True, eq=False)
class Linearization:
    """The invariance equations and their derivative, at one iterate.

    Arrays end in (segments, *slab). The errors, the torsion and the coframe belong to the end of each flight.
    """

    iterate: Iterate
    rotation: Rotation
    frame: Array  # P, (2n, 2n, ...)
    coframe: Array  # P^-1 after the rotation
    torsion: Array  # S1, (n - 1, n - 1, ...)
    residual: Array  # the invariance error E^K, (2n, ...)
    defects: Array  # (n + 1, 2n, ...): how far N, W and Ws are from following the reduced dynamics
    torus_error: float
    bundle_error: float


def bundle_misfit(images: Array, expected: Array, rate: float) -> Array:
    """The error in both bundles at each point. Where an image is shorter than 1, the error is relative to it."""
    misfits = []
    for image, bundle, stretch in zip(images, expected, (rate, 1 / rate), strict=True):
        size = np.minimum(1.0, stretch * np.abs(bundle).max(0))
        misfits.append(np.abs(image - stretch * bundle).max(0) / size)
    return np.stack(misfits)


def _at_the_next_segment(iterate: Iterate, coefficients: Array, frame: Array) -> tuple[Array, ...]:
    """The centre of the torus, the offsets from it and the frame, where the images should arrive."""
    return np.roll(iterate.centre, -1, 1), iterate.rotation.advance(coefficients), iterate.rotation.applied(frame)


def _half_way(iterate: Iterate, images: Array) -> tuple[Array, ...]:
    """The same for a halved torus: they are what the backward flow makes of the next segment."""
    assert iterate.reversal is not None
    grid, d = iterate.grid, iterate.model.degrees - 1
    own_centre = grid.centres(images[0])
    centre, coefficients = (
        iterate.backward_centres(own_centre),
        iterate.backward(grid.transform(images[0] - own_centre)),
    )
    offsets, frame = grid.values(coefficients), np.empty((2 * d + 2, *images.shape[1:]))
    frame[:d] = tangents(iterate, centre + offsets, coefficients, iterate.flight)
    sources = [*range(1, d + 1), d + 2, d + 1]  # the reversor swaps the bundles
    for some in grid.batches(len(sources)):
        frame[d:][some] = grid.values(iterate.backward(grid.transform(images[sources[some]])))
    frame[2 * d :] *= iterate.reversal.stable_sign
    return centre, offsets, frame


def linearize(iterate: Iterate, accuracy: float) -> Linearization:
    """Flow the grid with its frame. `accuracy` is the tolerance of the integrator."""
    grid, fields, d = iterate.grid, iterate.fields, iterate.model.degrees - 1
    coefficients = grid.transform(iterate.points - iterate.centre)
    tangent = tangents(iterate, iterate.points, coefficients)
    frame = complete(tangent, iterate.bundles, iterate.normals, fields.omega(iterate.points))

    # The flow carries L to the rotated L, up to derivatives of the invariance error, which a Newton step neglects. So
    # only the other n + 1 columns are flowed.
    flow = Flow(iterate.model, iterate.parameters, accuracy)
    images = flow.transport(iterate.points, frame[d:], iterate.phases, iterate.flight)
    if iterate.reversal is None:
        iterate.close(images)
        centre_ahead, offset_ahead, ahead = _at_the_next_segment(iterate, coefficients, frame)
    else:
        centre_ahead, offset_ahead, ahead = _half_way(iterate, images)
    residual = (images[0] - centre_ahead) - offset_ahead
    torus_error = grid.largest(residual)
    if not np.isfinite(torus_error):
        raise Failure(Outcome.COLLISION, "a trajectory from the torus meets a singularity or runs away")

    rows = coframe(ahead, fields.omega(centre_ahead + offset_ahead))
    defects = images[1:]
    torsion = products(rows[:d], defects[:d])
    bundle_error = grid.largest(bundle_misfit(defects[d:], ahead[2 * d :], iterate.rate))
    defects[:d] -= ahead[d : 2 * d] + combine(ahead[:d], torsion)
    defects[d] -= iterate.rate * ahead[2 * d]
    defects[d + 1] -= ahead[2 * d + 1] / iterate.rate
    return Linearization(iterate, iterate.rotation, frame, rows, torsion, residual, defects, torus_error, bundle_error)
