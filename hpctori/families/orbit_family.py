"""One-parameter families of periodic orbits, followed by pseudo-arclength."""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from hpctori.arrays import TWO_PI, Array
from hpctori.errors import Failure, InputError
from hpctori.families.orbits import Orbit, corrected, on_plane
from hpctori.flow.fields import Fields
from hpctori.models.model import Model

_MAX_ORBITS = 400


def equilibrium_near(fields: Fields, guess: Array) -> Array:
    point = np.array(guess, float)[:, None]
    for _ in range(50):
        velocity = fields.vector_field(point)[:, 0]
        if not np.isfinite(velocity).all():
            break
        step = np.linalg.lstsq(fields.jacobian(point)[..., 0], -velocity, rcond=None)[0]
        point = point + step[:, None]
        if max(np.abs(step).max(), np.abs(velocity).max()) < 1e-12:
            return point[:, 0]
    raise InputError(f"the model {fields.model.name!r} has no equilibrium near {np.asarray(guess).tolist()}")


def centre_modes(fields: Fields, equilibrium: Array) -> list[tuple[float, Array]]:
    """Frequencies, rising, and eigenvectors of the oscillations about an equilibrium."""
    values, vectors = np.linalg.eig(fields.jacobian(equilibrium[:, None])[..., 0])
    centres = np.flatnonzero((values.imag > 1e-9) & (abs(values.real) < 1e-9))
    return sorted(((float(values[i].imag), vectors[:, i]) for i in centres), key=lambda mode: mode[0])


def lyapunov_start(
    model: Model, parameters: dict[str, float], equilibrium: Array, mode: tuple[float, Array], size: float
) -> tuple[Orbit, Array]:
    """A small orbit of the Lyapunov family of one mode, and the direction in which the family grows."""
    frequency, vector = mode
    positions = vector[: model.degrees]
    vector = vector / positions[np.argmax(abs(positions))]  # starts at the far end of its widest coordinate
    shape = np.outer(vector, np.exp(1j * TWO_PI * np.arange(8) / 8)).real
    guess = Orbit(model, parameters, equilibrium[:, None] + size * shape, TWO_PI / frequency)
    outward = np.append(shape.T, 0.0) / np.linalg.norm(shape)
    return corrected(guess, on_plane(guess.unknowns, outward)), outward


def family(orbit: Orbit, heading: Array, step: float, longest: float) -> Iterator[Orbit]:
    """`orbit` and the orbits after it, until the family can be followed no further.

    Steps measure the points alone: the period has other units.
    """
    for _ in range(_MAX_ORBITS):
        yield orbit
        matrix = np.vstack([orbit.shooting_matrix(), heading])
        direction = np.linalg.lstsq(matrix, np.eye(len(matrix))[-1], rcond=None)[0]
        direction /= np.linalg.norm(direction[:-1])
        heading = np.append(direction[:-1], 0.0)
        for _ in range(12):
            guess = orbit.unknowns + step * direction
            try:
                following = corrected(orbit.at(guess), on_plane(guess, heading))
                # A long correction means a jump to another family.
                if np.linalg.norm((following.unknowns - guess)[:-1]) < 0.15 * step:
                    break
            except Failure:
                pass
            step /= 2
        else:
            return
        orbit, step = following, min(1.5 * step, longest)


def between(first: Orbit, second: Orbit, fraction: float) -> Orbit:
    """The orbit this far along the family between two neighbours."""
    chord = second.unknowns - first.unknowns
    guess = first.unknowns + fraction * chord
    return corrected(first.at(guess), on_plane(guess, np.append(chord[:-1], 0.0) / np.linalg.norm(chord[:-1])))


def crossings(orbits: Iterator[Orbit] | list[Orbit], function: Callable[[Orbit], float]) -> Iterator[Orbit]:
    """The orbits of a family at which `function` changes sign."""
    for first, second in pairwise(orbits):
        if function(first) * function(second) < 0:
            root = brentq(lambda s, *ends: function(between(ends[0], ends[1], s)), 0, 1, (first, second), xtol=1e-11)
            yield between(first, second, root)


def half_traces(orbit: Orbit) -> Array:
    """(L + 1/L) / 2 for each pair of multipliers, by rising modulus: cos(2 pi rho) on an elliptic pair.

    Unlike rho it is smooth through bifurcations, so its roots can be bracketed.
    """
    traces = (orbit.multipliers + 1 / orbit.multipliers).real / 2
    return traces[np.argsort(abs(traces))][::2]


def with_rotation(rho: float) -> Callable[[Orbit], float]:
    return lambda orbit: float(half_traces(orbit)[0] - np.cos(TWO_PI * rho))
