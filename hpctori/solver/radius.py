"""The largest radius of a torus, all along its periodic orbit.

A ring is the torus at one tau and phi, or the curve on it along which one internal angle turns. Its radius is the
largest distance in position from its centre. In a close approach a ring is drawn out along the orbit, briefly and to
several times its usual size.
"""

from math import ceil

import numpy as np

from hpctori.arrays import Array, spread
from hpctori.flow.maps import Flow
from hpctori.fourier import Grid, fast_size, interpolate
from hpctori.method.iterate import Iterate

_SAMPLES_PER_PERIOD = 96
# The most rings that are sampled in each of the other angles, if there is one and if there are several.
_RINGS, _RINGS_IN_SEVERAL = 24, 10
# The largest radius lies between the samples, so an optimizer starts from the highest few of them: this many times
# along the orbit, and at each of those times this many places on the rings.
_PEAKS_ALONG, _PEAKS_ACROSS = 6, 4


def _peaks(values: Array, least_share: float, count: int) -> list[tuple[int, ...]]:
    """The highest local maxima of a periodic array."""
    chosen = values >= least_share * values.max()
    for axis in range(values.ndim):
        chosen &= (values >= np.roll(values, 1, axis)) & (values >= np.roll(values, -1, axis))
    return sorted(map(tuple, np.argwhere(chosen).tolist()), key=lambda place: -values[place])[:count]


class _Rings:
    def __init__(self, iterate: Iterate, along: list[int]) -> None:
        self._iterate, self._internal, self._along = iterate, len(iterate.rho), along
        sizes, least = iterate.grid.shape, 64 if len(along) == 1 else 16
        most = _RINGS if len(sizes) - len(along) == 1 else _RINGS_IN_SEVERAL
        # The flow distorts a ring, so it needs more points than where its segment starts.
        self.grid = Grid([fast_size(max(1.5 * n, least)) if i in along else min(n, most) for i, n in enumerate(sizes)])
        self._whole = iterate.grid.whole(iterate.points)
        self.points = Grid(sizes).resampled(self._whole, self.grid)

    def flowed(self, points: Array, phases: Array, start: float, duration: float) -> Array:
        iterate = self._iterate
        phases = phases + spread(start * iterate.external_speed[self._internal :], phases)
        return Flow(iterate.model, iterate.parameters).image(points, phases, duration) if duration else points

    def distances(self, points: Array) -> Array:
        """The distance of each point, (2n, segments, *grid), from the centre of its ring."""
        positions = points[: self._iterate.model.degrees]
        return np.linalg.norm(positions - positions.mean(tuple(2 + i for i in self._along), keepdims=True), axis=0)

    def climb(self, segment: int, time: float, place: tuple[int, ...], step: float) -> float:
        """The top of the peak near a sample. A `step` of 0 keeps to the start of the segment."""
        from scipy.optimize import minimize  # slow to load, and most runs need no amplitude

        ring = Grid([size if i in self._along else 1 for i, size in enumerate(self.grid.shape)])

        def distance(move: Array) -> float:
            angles = ring.angles + spread((place + move[1:]) / self.grid.shape, ring.angles)
            points = interpolate(self._whole[:, segment], angles.reshape(len(angles), -1)).reshape(-1, 1, *ring.shape)
            flowed = self.flowed(points, angles[self._internal :, None], 0.0, time + step * move[0])
            return float(self.distances(flowed).flat[0])

        start, reach = np.zeros(1 + len(place)), self._iterate.duration / step if step else 1.0
        sampled, bounds = distance(start), [(-reach, reach), *[(None, None)] * len(place)]
        options = {"eps": 1e-4, "ftol": 1e-10, "gtol": 1e-6}
        top = minimize(lambda move: -distance(move) / sampled, start, method="L-BFGS-B", bounds=bounds, options=options)
        return float(np.fmax(sampled, -top.fun * sampled))


def largest_radius(iterate: Iterate, angle: int | None = None, *, along_flow: bool = True) -> float:
    """The amplitude, in one internal angle or in all together.

    Without `along_flow` it looks only where the segments start, which needs no equations.
    """
    if not len(iterate.rho):
        return 0.0
    rings = _Rings(iterate, list(range(len(iterate.rho))) if angle is None else [angle])
    steps = ceil(_SAMPLES_PER_PERIOD / iterate.segments) if along_flow else 1
    step, phases = along_flow * iterate.duration / steps, rings.grid.angles[len(iterate.rho) :, None]
    points, samples = rings.points, [rings.distances(rings.points)]
    for i in range(steps - 1):
        points = rings.flowed(points, phases, i * step, step)
        samples.append(rings.distances(points))
    distances = np.stack(samples, 1).reshape(-1, *rings.grid.shape)  # in the order of tau
    tops = [
        rings.climb(moment // steps, moment % steps * step, place, step)
        for (moment,) in _peaks(distances.max(rings.grid.axes), 0.5, _PEAKS_ALONG)
        for place in _peaks(distances[moment], 0.9, _PEAKS_ACROSS)
    ]
    return float(iterate.grid.group.max(max(tops, default=np.nan)))
