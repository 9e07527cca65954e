"""The largest radius of a torus, all along its periodic orbit.

A ring is the torus at one tau and phi, or the curve on it along which one internal angle turns. Its radius is the
largest distance in position from its centre. In a close approach a ring is drawn out along the orbit, briefly and to
several times its usual size.
"""

from math import ceil
from typing import NamedTuple

import numpy as np

from hpctori.flow.maps import Flow
from hpctori.method.iterate import Iterate
from hpctori.numerics.arrays import TWO_PI, Array, spread
from hpctori.numerics.fourier import Grid, fast_size, interpolant

_SAMPLES_PER_PERIOD = 96
# The most rings that are sampled in each of the other angles, if there is one and if there are several.
_RINGS, _RINGS_IN_SEVERAL = 24, 10
# The highest few of those times are sampled again, so many times more finely: a close approach is brief.
_PEAKS_ALONG, _ZOOM = 6, 8
# The largest radius lies between the samples, so an optimizer starts from those within this share of the highest, up
# to so many.
_NEARLY_HIGHEST, _CLIMBS = 0.97, 4
# A peak under this share of the highest will not overtake it when the torus changes slightly.
_RIVAL = 0.998


class Place(NamedTuple):
    """Of a point on the torus: the angles at the start of a segment, and the time from there."""

    segment: int
    time: float
    angles: tuple[float, ...]


def _peaks(values: Array, least_share: float, count: int) -> list[tuple[int, ...]]:
    """The highest local maxima of a periodic array."""
    chosen = values >= least_share * values.max()
    for axis in range(values.ndim):
        chosen &= (values >= np.roll(values, 1, axis)) & (values >= np.roll(values, -1, axis))
    return sorted(map(tuple, np.argwhere(chosen).tolist()), key=lambda place: -values[place])[:count]


class _Rings:
    def __init__(self, iterate: Iterate, along: list[int]) -> None:
        self._iterate, self._internal, self._along = iterate, len(iterate.rho), along
        sizes, least = iterate.grid.shape, 32 if len(along) == 1 else 16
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

    def sweep(self, points: Array, start: float, step: float, count: int) -> list[Array]:
        """The points at so many times, from `start` on."""
        path, phases = [points], self.grid.angles[self._internal :, None]
        for i in range(count - 1):
            path.append(self.flowed(path[-1], phases, start + i * step, step))
        return path

    def climb(self, place: Place, step: float) -> tuple[float, Place]:
        """The top of the peak near a sample. A `step` of 0 keeps to the start of the segment."""
        from scipy.optimize import minimize  # slow to load, and most runs need no amplitude

        # One point and the centre are all that is needed, and a few points give the centre.
        sizes = self._iterate.grid.shape
        ring = Grid([fast_size(1.5 * size) if i in self._along else 1 for i, size in enumerate(sizes)])

        on_segment = interpolant(self._whole[:, place.segment])

        def moved(move: Array) -> Place:
            return Place(place.segment, place.time + step * move[0], tuple(place.angles + move[1:] / TWO_PI))

        def distance(move: Array) -> float:
            _, time, start = moved(move)
            angles = ring.angles + spread(np.array(start), ring.angles)
            points = on_segment(angles.reshape(len(angles), -1)).reshape(-1, 1, *ring.shape)
            return float(self.distances(self.flowed(points, angles[self._internal :, None], 0.0, time)).flat[0])

        still, reach = np.zeros(1 + len(sizes)), self._iterate.duration / step if step else 1.0
        sampled, bounds = distance(still), [(-reach, reach), *[(None, None)] * len(sizes)]
        options = {"eps": 1e-5, "ftol": 1e-9, "gtol": 1e-4}
        top = minimize(lambda move: -distance(move) / sampled, still, method="L-BFGS-B", bounds=bounds, options=options)
        return (-top.fun * sampled, moved(top.x)) if -top.fun > 1 else (sampled, place)

    def highest_samples(self, step: float, steps: int) -> list[Place]:
        path, phases = self.sweep(self.points, 0.0, step, steps), self.grid.angles[self._internal :, None]
        highest = np.stack([self.distances(points).max(self.grid.axes) for points in path], 1).ravel()  # by tau
        samples = []
        for (moment,) in _peaks(highest, 0.5, _PEAKS_ALONG):
            segment, i = divmod(moment, steps)
            before, start = self.flowed(path[i][:, [segment]], phases, i * step, -step), (i - 1) * step
            closely = self.sweep(before, start, step / _ZOOM, 2 * _ZOOM * bool(step) + 1)
            distances = np.concatenate(list(map(self.distances, closely)))
            best = int(distances.max(self.grid.axes).argmax())
            for point in _peaks(distances[best], _NEARLY_HIGHEST, _CLIMBS):
                place = Place(segment, start + best * step / _ZOOM, tuple(np.divide(point, self.grid.shape)))
                samples.append((distances[best][point], place))
        samples.sort(reverse=True)
        return [place for size, place in samples[:_CLIMBS] if size >= _NEARLY_HIGHEST * samples[0][0]]


class Gauge:
    """Measures the amplitude, in one internal angle or in all together.

    Without `along_flow` it looks only where the segments start, which needs no equations.
    """

    def __init__(self, angle: int | None = None, *, along_flow: bool = True) -> None:
        self._angle, self._along_flow, self._tops = angle, along_flow, list[Place]()

    def measure(self, iterate: Iterate, *, like_the_last: bool = False) -> float:
        """A torus that is much `like_the_last` one has its peaks in the same places, which saves the search."""
        if not len(iterate.rho):
            return 0.0
        rings = _Rings(iterate, list(range(len(iterate.rho))) if self._angle is None else [self._angle])
        steps = ceil(_SAMPLES_PER_PERIOD / iterate.segments) if self._along_flow else 1
        step = self._along_flow * iterate.duration / steps
        tops = [
            rings.climb(place, step) for place in (like_the_last and self._tops) or rings.highest_samples(step, steps)
        ]
        highest = max((size for size, _ in tops), default=np.nan)
        # Peaks of one height are most likely images of each other under a symmetry.
        self._tops = list({f"{size:.4e}": place for size, place in tops if size >= _RIVAL * highest}.values())
        return float(iterate.grid.group.max(highest))
