"""The seed of a row: the first, small torus around a periodic orbit."""

from dataclasses import replace

import numpy as np

from hpctori.arrays import TWO_PI, Array, spread
from hpctori.errors import Failure, InputError
from hpctori.flow.maps import Flow
from hpctori.fourier import Grid
from hpctori.method.holds import holding
from hpctori.method.iterate import Iterate
from hpctori.orbits.orbit import FINE_SAMPLES, Orbit, corrected
from hpctori.outcomes import Outcome
from hpctori.solver.accuracy import USUAL_STRETCH
from hpctori.solver.newton import converge
from hpctori.solver.resolution import Bounds
from hpctori.solver.settings import Settings
from hpctori.solver.solver import Solver

_FIRST_GRID = 16
# The seed's radius, as a share of the orbit's size.
_SEED_SIZE = 0.06
# Past this stretch over one segment, the stable bundle is lost in round-off.
_UNWORKABLE_STRETCH = 100.0


def require_saddle_centre(orbit: Orbit) -> None:
    """The method needs one hyperbolic pair, and all the other pairs elliptic."""
    elliptic, hyperbolic = len(orbit.elliptic_modes()), len(orbit.hyperbolic_modes())
    needed = orbit.model.degrees - 2
    if (elliptic, hyperbolic) == (needed, 1):
        return
    lacks = ["no hyperbolic pair"] * (hyperbolic == 0) + ["no elliptic pair"] * (elliptic == 0 < needed)
    has = " and ".join(lacks) or f"{hyperbolic} hyperbolic and {elliptic} elliptic pairs"
    listed = ", ".join(f"{value.real if value.imag == 0 else value:.5g}" for value in orbit.multipliers)
    raise InputError(
        f"the orbit has {has} of multipliers ({listed}). "
        f"Partially hyperbolic tori grow from orbits with one hyperbolic pair and {needed} elliptic"
    )


def revolutions_around(orbit: Orbit) -> int:
    """How often the orbit's tori go around it in their flying time: twice if its multiplier is negative."""
    return 1 if orbit.hyperbolic_modes()[0][0] > 0 else 2


def segments_for(multiplier: float, settings: Settings) -> int:
    """The paper's 4, or as many more as keep the stretch over one segment modest."""
    if settings.segments and abs(multiplier) ** (1 / settings.segments) > _UNWORKABLE_STRETCH:
        least = int(np.ceil(np.log(abs(multiplier)) / np.log(_UNWORKABLE_STRETCH)))
        raise InputError(
            f"a multiplier of {abs(multiplier):.4g} drowns the stable bundle in round-off: use {least} segments or more"
        )
    return settings.segments or max(4, 2 * int(np.ceil(np.log(abs(multiplier)) / np.log(USUAL_STRETCH) / 2)))


def _cut(orbit: Orbit, segments: int) -> Orbit:
    """The orbit in segments, shifted by half a segment if one would end in a close approach.

    Such a segment stretches far more than one that passes through the approach.
    """
    usual, delayed = (orbit.resampled(segments, delay) for delay in (0.0, 0.5))
    return corrected(delayed if abs(usual.transitions).max() > 1.8 * abs(delayed.transitions).max() else usual)


def _carried(transitions: Array, vector: Array, factor: complex) -> Array:
    """An eigenvector at the start of each segment, shape (2n, segments), with the growth `factor` removed."""
    vectors = [vector]
    for transition in transitions[:-1]:
        vectors.append(transition @ vectors[-1] / factor)
    return np.stack(vectors, 1)


def _along_orbit(orbit: Orbit, wave: Array) -> Array:
    """A complex vector at the start of each segment, carried to many times in it: (2n, times)."""
    times = np.linspace(0, orbit.period / orbit.segments, FINE_SAMPLES // orbit.segments)
    points, parts = (np.repeat(a[..., None], len(times), -1) for a in (orbit.points, wave[:, : orbit.segments]))
    phases, flow = np.zeros((len(orbit.model.frequencies), 1, 1)), Flow(orbit.model, orbit.parameters)
    real, imaginary = (flow.transport(points, part[None], phases, times)[1] for part in (parts.real, parts.imag))
    return (real + 1j * imaginary).reshape(len(wave), -1)


def _reach(orbit: Orbit, wave: Array) -> float:
    """The longest semi-axis, in position, of the ellipses of some complex vectors (2n, times)."""
    positions = wave[: orbit.model.degrees]
    return float(np.sqrt((np.square(abs(positions)).sum(0) + abs(np.square(positions).sum(0))).max() / 2))


def _half_turn(orbit: Orbit, waves: list[Array], bundles: Array) -> Array | None:
    """The shift of the angles that goes with the model's reflection, if the torus has that symmetry."""
    if orbit.model.reflection is None or orbit.segments % 2:
        return None
    mirror = np.array(orbit.model.reflection)[:, None]

    def repeats(field: Array, sign: int) -> bool:
        mirrored = sign * mirror * np.roll(field, orbit.segments // 2, -1)
        return bool(np.abs(mirrored - field).max() < 1e-6 * np.abs(field).max())

    if not (repeats(orbit.points, 1) and repeats(bundles, 1) and all(repeats(w, 1) or repeats(w, -1) for w in waves)):
        return None
    return np.array([0.0 if repeats(wave, 1) else 0.5 for wave in waves])


def linear_torus(orbit: Orbit, radii: Array, settings: Settings, at_most: float = np.inf) -> Iterate:
    """The torus of the linearized flow, with a largest distance in position of `radii` in each elliptic mode.

    It is made smaller if it would reach past `at_most` anywhere along the orbit.
    A negative multiplier makes the bundles Moebius bands. The torus then goes twice around the orbit,
    with twice its period and rotation numbers.
    """
    require_saddle_centre(orbit)
    multiplier = orbit.hyperbolic_modes()[0][0]
    orbit = _cut(orbit, segments_for(multiplier, settings))
    multiplier, unstable, stable = orbit.hyperbolic_modes()[0]
    modes, rate = orbit.elliptic_modes(), abs(multiplier) ** (1 / orbit.segments)
    cover = revolutions_around(orbit)
    transitions = np.tile(orbit.transitions, (cover, 1, 1))

    waves = [_carried(transitions, vector, np.exp(1j * TWO_PI * rho / orbit.segments)) for rho, vector in modes]
    # The stable bundle is carried backward, the way in which its errors shrink.
    backward = _carried(np.linalg.inv(transitions[::-1]), stable, rate)
    bundles = np.stack([_carried(transitions, unstable, rate), np.roll(backward[:, ::-1], 1, 1)])
    bundles /= spread(np.sqrt(np.square(bundles).sum(1).mean(1)), bundles)
    half_turn = _half_turn(orbit, waves, bundles) if settings.symmetry and cover == 1 else None

    grid = Grid([_FIRST_GRID] * len(modes) + [1] * len(orbit.model.frequencies))
    ones = np.ones(grid.shape)
    radial = []
    for wave, radius, angle in zip(waves, radii, grid.angles, strict=False):
        # With several modes the radii fix the ratios of the actions, so they are measured all along the orbit, and
        # do not depend on the segments. A single radius is only a first guess.
        exact = len(modes) > 1 or at_most < np.inf
        along = _reach(orbit, _along_orbit(orbit, wave)) if exact else 0.0
        reach = along if len(modes) > 1 else max(_reach(orbit, wave), along * radius / at_most)
        radial.append(np.multiply.outer(wave * radius / reach, np.exp(1j * TWO_PI * angle)).real)
    centres, uphill = (np.multiply.outer(np.tile(a, cover), ones) for a in (orbit.points, orbit.energy_gradients))
    held = slice(len(transitions) if half_turn is None else len(transitions) // 2)
    return Iterate(
        orbit.model,
        orbit.parameters,
        rho=cover * np.array([rho for rho, _ in modes]),
        period=cover * orbit.period,
        rate=rate,
        grid=grid,
        points=sum(radial, centres)[:, held],
        bundles=np.multiply.outer(bundles, ones)[:, :, held],
        normals=np.stack([*radial, uphill / np.square(uphill).sum(0)])[:, :, held],
        half_turn=half_turn,
    )


def first_torus(orbit: Orbit, solver: Solver, rho: float | None = None, at_most: float = np.inf) -> Iterate:
    """A small converged torus, of an amplitude of `at_most` or less. It is shrunk until Newton's method converges.

    It holds the actions, together with `rho` if that is given and otherwise the energy. T is left free, because holding
    it is nearly singular on a small torus.
    """
    radii = np.full(orbit.model.degrees - 2, min(_SEED_SIZE * orbit.size, at_most))
    linear = linear_torus(orbit, radii, solver.settings, at_most)
    cover = round(linear.period / orbit.period)
    for shrink in 3.0 ** -np.arange(6):
        guess = replace(linear, points=linear.centre + shrink * (linear.points - linear.centre))
        guess = guess.on(Grid(guess.grid.shape, solver.group))
        if rho is None:
            holds = holding(actions=guess.actions(), energy=orbit.energy)
        else:
            guess = replace(guess, rho=np.array([cover * rho]))
            holds = holding(actions=guess.actions(), rho=guess.rho)
        bounds = Bounds(max(1e-6 * shrink * radii.min(initial=1.0), 1e-13), 1e-3)
        try:
            return converge(guess, holds, bounds, solver).iterate
        except Failure as failure:
            if failure.outcome in (Outcome.EFFORT_LIMIT, Outcome.NO_TWIST):
                raise
    raise Failure(Outcome.NO_CONVERGENCE, "not even a very small torus converges around the periodic orbit")
