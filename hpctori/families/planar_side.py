"""The seed of a Lissajous row that starts at a planar orbit.

A Lissajous torus has a planar and a vertical oscillation. Its flying time is the vertical period, and its generator
follows the planar one. Around a planar orbit a seed comes the other way round, so its angles are exchanged.
"""

import numpy as np

from hpctori.families.seed import first_torus
from hpctori.flow.maps import Flow
from hpctori.method.holds import ENERGY, holding
from hpctori.method.iterate import Iterate
from hpctori.method.oscillations import folded
from hpctori.method.pairs import real_pair, scaled
from hpctori.numerics.arrays import TWO_PI, Array
from hpctori.numerics.fourier import Grid, interpolate
from hpctori.orbits.orbit import Orbit
from hpctori.solver.continuation import sketched
from hpctori.solver.newton import converge
from hpctori.solver.resolution import rough_bounds
from hpctori.solver.smoothing import with_fresh_normals
from hpctori.solver.solver import Solver
from hpctori.solver.targets import FamilyTarget
from hpctori.solver.trails import Waypoint
from hpctori.solver.trimming import trimmed

# The points on the generator, before it is trimmed, and how exactly it must keep the model's reflection.
_POINTS, _SYMMETRIC = 128, 1e-3
# The factor on the energy above the orbit's, from one look at the period to the next.
_GROWTH = 2.0


def around_a_planar_orbit(rho: float) -> float:
    """The rotation number of the planar orbit at which the row of this rho starts."""
    return rho / (1 + rho)


def _exchanged(torus: Iterate, rho: float, phase: float) -> Iterate:
    """K'[i](theta) is the given torus at theta - phase and at tau = theta + i/m."""
    m, grid = torus.segments, Grid([_POINTS, *torus.grid.shape[1:]])
    theta = np.broadcast_to(grid.angles[0], (m, *grid.shape))
    along = m * theta + np.arange(m).reshape(-1, *[1] * len(grid.shape))  # tau, in segments
    late, nearest = along - np.rint(along), np.rint(along) % m
    angles = np.zeros((len(grid.shape), *theta.shape))
    angles[0] = theta - phase - torus.rho[0] * late / m
    fields: Array = np.empty((3, len(torus.points), *theta.shape))
    for i in range(m):
        on_segment = interpolate(torus.stacked[:, :, i].reshape(-1, *torus.grid.shape), angles[:, nearest == i])
        fields[:, :, nearest == i] = on_segment.reshape(*fields.shape[:2], -1)
    images = Flow(torus.model, torus.parameters).transport(fields[0], fields[1:], angles[1:], late * torus.duration)
    bundles = scaled(images[1:], np.power.outer(torus.rates, -late)[:, None])
    period, rates = (1 + rho) * torus.period, real_pair(torus.rate ** (1 + rho))
    return Iterate(torus.model, torus.parameters, np.array([rho]), period, rates, grid, images[0], bundles)


def past_the_dip(torus: Iterate, orbit: Orbit, solver: Solver) -> Iterate:
    """The period may fall along a row before it rises, as at Earth-Moon L2. No continuation in it passes that turn."""
    while torus.period < (1 + torus.rho[0]) * orbit.period:
        energy = orbit.energy + _GROWTH * (torus.energy() - orbit.energy)
        goal = FamilyTarget(holding(rho=torus.rho, energy=energy), ENERGY, [orbit.energy])
        torus = sketched(Waypoint([torus], 1.0), goal, solver)
    return torus


def first_torus_from_the_plane(orbit: Orbit, rho: float, solver: Solver) -> Iterate:
    """A low torus with this rho, as Lissajous tori have it."""
    around = first_torus(orbit, solver, around_a_planar_orbit(rho)).unfolded()
    # Its first segment is put at its top, as that of a vertical orbit is, so that time reversal can halve its lift.
    heights = _exchanged(around, rho, 0.0).points[2].reshape(around.segments, -1).mean(1)
    wave = np.fft.rfft(heights, norm="forward")[1]
    torus = _exchanged(around, rho, -float(np.angle(wave)) / TWO_PI)
    bounds = rough_bounds(torus, solver.settings)
    torus = trimmed(folded(torus, _SYMMETRIC) if solver.settings.symmetry else torus, bounds, solver.settings)
    torus = with_fresh_normals(torus, solver.settings)
    return converge(torus, holding(rho=torus.rho, energy=torus.energy()), bounds, solver).iterate
