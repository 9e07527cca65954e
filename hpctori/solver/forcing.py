"""The grid that the harmonics of a forcing ask for.

On too coarse a grid a high harmonic passes for a low one. Newton's method then converges, and no tail shows the fault.
"""

import numpy as np

from hpctori.method.iterate import Iterate
from hpctori.numerics.fourier import fast_size
from hpctori.solver.accuracy import magnification
from hpctori.solver.resolution import Bounds, Shape
from hpctori.solver.settings import MAX_GRID_SIZE, Settings
from hpctori.solver.thresholds import VERIFICATION

# The vector field is sampled at so many points of each segment, and at so many phases: a prime, to alias on no grid.
_POINTS, _PHASES = 3, MAX_GRID_SIZE - 1


def shape_for_the_forcing(iterate: Iterate, bounds: Bounds, settings: Settings) -> Shape:
    """The iterate's own, with more points in each external angle whose harmonics it does not hold."""
    grid, internal, random = iterate.grid, len(iterate.rho), np.random.default_rng(0)
    angles = random.random((len(grid.shape), _POINTS))
    states = grid.at(grid.transform(iterate.points), angles)
    # A little off the torus, so as to feel a forcing that acts only on the bundles.
    states += bounds.torus / bounds.bundle * random.choice([-1, 1], states.shape)
    states, shape = np.repeat(states[..., None], _PHASES, -1), list(grid.shape)
    for angle in range(internal, len(shape)):
        phases = np.repeat(angles[:, None, :, None], _PHASES, -1)
        phases[angle] = np.arange(_PHASES) / _PHASES
        field = iterate.fields.vector_field(states, phases[internal:])
        sizes = 2 * abs(np.fft.rfft(field, norm="forward")).max((0, 1, 2))
        least = max(
            VERIFICATION.telling_harmonic * bounds.torus / (iterate.flight * magnification(iterate)),
            VERIFICATION.noise * abs(field).max(),
        )
        if (top := np.flatnonzero(sizes > least).max(initial=0)) > settings.filter_factor * shape[angle]:
            shape[angle] = fast_size((top + 1) / settings.filter_factor)
    return tuple(shape)
