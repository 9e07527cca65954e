"""A guess for a lifted torus, from the same torus at other values of one parameter."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hpctori.method.iterate import Iterate
from hpctori.method.pairs import real_pair
from hpctori.numerics.arrays import Array, spread
from hpctori.numerics.fourier import Grid, fast_size, shared_grid
from hpctori.solver.predictor import lagrange_weights
from hpctori.solver.settings import Settings
from hpctori.solver.thresholds import CONTINUATION
from hpctori.solver.trimming import filtered


def _grid_for(nearest: Iterate, factor: float, settings: Settings) -> Grid:
    """If e grows by this factor, each harmonic of the anomaly falls by as much less from the one before."""
    shape, angle = list(nearest.grid.shape), len(nearest.rho)
    fall, top = np.log(max(nearest.thickness / settings.tolerance, 10.0)), settings.filter_factor * shape[angle]
    growth = fall / max(fall - top * np.log(factor), fall / 2)
    shape[angle] = max(
        shape[angle], min(fast_size(min(growth * shape[angle] - 1, shape[angle] + 2)), settings.max_grid)
    )
    return shared_grid(settings.grid or tuple(shape), nearest.grid.owners)


def _is_signal(change: Array, weights: Sequence[float], settings: Settings) -> Array:
    """For each mode of K and of the bundles. Noise would grow from one value to the next, and the grid with it."""
    bounds = np.abs(weights).sum() * np.array([settings.tolerance, settings.bundle_bound, settings.bundle_bound])
    return abs(change).max((1, 2), keepdims=True) > CONTINUATION.noise_of_a_guess * spread(bounds, change)


def guess_at(
    name: str, value: float, lifted: Sequence[Iterate], circular: Iterate | None, settings: Settings
) -> Iterate:
    """The polynomial through the `lifted` tori, of which the last is the nearest. They have one real pair.

    If they differ from the `circular` one in this parameter alone, that is a node too. For the eccentricity it tells
    far more. By d'Alembert's rule, what a lift adds to the k-th harmonic in the anomaly is e^k times a series in e^2,
    and what it adds to the mean starts at e^2.
    """
    nearest, origin = lifted[-1], circular.parameters[name] if circular else 0.0
    places, here = [torus.parameters[name] - origin for torus in lifted], value - origin
    by_dalembert = circular is not None and name == "e" and nearest.model.primaries is not None
    grid = _grid_for(nearest, here / places[-1], settings) if by_dalembert else nearest.grid
    power = 2 if by_dalembert else 1
    weights = lagrange_weights([place**power for place in places], here**power)
    of_the_mean = power if circular else 0
    orders: Array = np.array(of_the_mean)
    if by_dalembert:
        orders = np.where((harmonics := abs(grid.modes[len(nearest.rho)])) > 0, harmonics, of_the_mean)

    def figures(torus: Iterate) -> Array:
        return np.array([*torus.rho, torus.period, np.log(torus.rate)])

    base = circular or nearest
    fields = base.grid.resampled(base.stacked, grid)
    change, shift = np.zeros((), complex), np.zeros(())
    changes = [grid.transform(torus.grid.resampled(torus.stacked, grid) - fields) for torus in lifted]
    for weight, place, torus, own in zip(weights, places, lifted, changes, strict=True):
        ratio = here / place if circular else 1.0
        change = change + weight * np.minimum(ratio**orders, CONTINUATION.most_magnified) * own
        shift = shift + weight * ratio**of_the_mean * (figures(torus) - figures(base))
    fields = fields + grid.values(change * _is_signal(changes[-1] if circular else change, weights, settings))
    *rho, period, growth = (figures(base) + shift).tolist()
    guess = replace(
        nearest,
        parameters=nearest.parameters | {name: value},
        rho=np.array(rho),
        period=period,
        rates=real_pair(np.exp(growth)),
        grid=grid,
        points=fields[0],
        bundles=fields[1:],
        normals=None if base.normals is None else base.grid.resampled(base.normals, grid),
    )
    return filtered(guess, settings.filter_factor)
