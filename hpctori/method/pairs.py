"""Bundles of any type, held as real vector fields.

A torus with p normal pairs has 2p bundles, and each has a constant rate. One real pair with a positive multiplier is
held as it is. In every other case the rates are complex, and the fields are the real parts of all the bundles, and then
their imaginary parts. No bundle is taken to be the conjugate of another, so a pair can change its type during a lift.
"""

import numpy as np

from hpctori.numerics.arrays import Array, spread


def joined(fields: Array, rates: Array) -> Array:
    """The bundles, one for each rate."""
    return fields[: len(rates)] + 1j * fields[len(rates) :] if np.iscomplexobj(rates) else fields


def split(bundles: Array) -> Array:
    """The inverse of `joined`."""
    return np.concatenate([bundles.real, bundles.imag]) if np.iscomplexobj(bundles) else bundles


def scaled(fields: Array, factors: Array) -> Array:
    """Each bundle times its factor. The factors are complex if the rates are."""
    return split(spread(factors, fields) * joined(fields, factors))


def misfit(images: Array, expected: Array, rates: Array) -> Array:
    """The error in each bundle at each point. Where an image is shorter than 1, the error is relative to it."""
    errors = np.empty((len(rates), *images.shape[2:]))
    for j, (image, bundle) in enumerate(zip(joined(images, rates), joined(expected, rates), strict=True)):
        wanted = rates[j] * bundle
        errors[j] = np.abs(image - wanted).max(0) / np.minimum(1.0, np.abs(wanted).max(0))
    return errors


def real_pair(rate: float) -> Array:
    """The rates of an unstable and a stable bundle."""
    return np.array([rate, 1 / rate])
