"""The periodic orbit from which a user's tori grow: a given one, or one born at an equilibrium."""

import logging
from itertools import islice, takewhile

import numpy as np

from hpctori.arrays import Array
from hpctori.errors import Failure, InputError
from hpctori.families.noble import noble_near
from hpctori.families.orbit_family import (
    centre_modes,
    crossings,
    equilibrium_near,
    family,
    lyapunov_start,
    with_rotation,
)
from hpctori.families.orbits import Orbit, corrected, through
from hpctori.families.seed import exact_orbit_size, orbit_size
from hpctori.flow.fields import Fields
from hpctori.models.model import Model

log = logging.getLogger(__name__)

_RESONANT_ORDER = 20


def orbit_through(model: Model, parameters: dict[str, float], state: Array, period: float) -> Orbit:
    """The periodic orbit nearest to a guess."""
    try:
        orbit = corrected(through(model, parameters, state, period))
    except Failure as failure:
        raise InputError(f"the given state and period are not near a periodic orbit: {failure.detail}") from None
    if orbit_size(orbit) < 1e-9:
        raise InputError("the given state leads to an equilibrium, not to a periodic orbit")
    return orbit


def lyapunov_orbit(model: Model, parameters: dict[str, float], guess: Array, mode: int, size: float) -> Orbit:
    """The orbit of this size in the Lyapunov family of an equilibrium's mode, counted by rising frequency."""
    fields = Fields(model, parameters)
    equilibrium = equilibrium_near(fields, guess)
    modes = centre_modes(fields, equilibrium)
    if len(modes) != model.degrees - 1:
        raise InputError(
            f"the equilibrium at {equilibrium.round(9).tolist()} has {len(modes)} centre modes. Partially hyperbolic "
            f"tori grow from one with {model.degrees - 1} centres and one saddle"
        )
    if mode >= len(modes):
        raise InputError(f"mode = {mode}, but the equilibrium's centre modes are 0 to {len(modes) - 1}")
    first, outward = lyapunov_start(model, parameters, equilibrium, modes[mode], size / 50)
    for orbit in crossings(family(first, outward, size / 10, size / 2), lambda orbit: exact_orbit_size(orbit) - size):
        return orbit
    raise InputError(f"the Lyapunov family of mode {mode} does not reach the size {size:g}")


def require_twist(orbit: Orbit) -> None:
    """Refuse a family whose frequencies do not change along it, as in a linear model."""
    along = np.linalg.svd(orbit.shooting_matrix())[2][-1]
    if abs(along[-1]) * orbit_size(orbit) > 1e-8 * orbit.period:
        return
    neighbour = corrected(orbit.at(orbit.unknowns + 0.01 * orbit_size(orbit) * along))
    if abs(neighbour.period / orbit.period - 1) < 1e-10:
        raise InputError("the orbit's period does not change along its family. The method needs twist")


def with_rho(orbit: Orbit, rho: float) -> Orbit | None:
    """The nearest orbit of the same family that has this rotation number, in either direction."""
    heading, size, gap = np.linalg.svd(orbit.shooting_matrix())[2][-1], orbit_size(orbit), with_rotation(rho)
    found: list[Orbit] = []
    for sign in (1, -1):
        nearby = islice(family(orbit, sign * heading, size / 200, size / 10), 40)
        found += islice(crossings(takewhile(lambda other: abs(gap(other)) < abs(gap(orbit)) + 0.2, nearby), gap), 1)
    return min(found, key=lambda other: np.linalg.norm(other.unknowns - orbit.unknowns), default=None)


def off_resonance(orbit: Orbit) -> Orbit:
    """The orbit itself or, if its rotation number is near a simple fraction, a neighbour with a noble one."""
    rho = orbit.rho
    if rho is None or orbit.model.degrees != 3:
        return orbit
    for q in range(1, _RESONANT_ORDER + 1):
        if abs(rho - round(q * rho) / q) < (reach := min(2e-3, 0.02 / q**2)):
            break
    else:
        return orbit
    noble = noble_near(rho, 2.5 * reach)
    noble = abs(noble - round(noble))
    moved, near = with_rho(orbit, noble), f"rho = {rho:.8f} is near the resonance {round(q * rho)}/{q}"
    if moved is None:
        log.warning("%s, and no orbit nearby is further from it", near)
        return orbit
    log.warning("%s: moved along the family to the noble number %.15g, where T = %.9g", near, noble, moved.period)
    return moved
