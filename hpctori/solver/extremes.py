"""The greatest value that a function takes anywhere on a torus: between its grid points, and all along its orbit."""

from collections.abc import Sequence
from itertools import product
from math import ceil

import numpy as np

from hpctori.flow.maps import Flow
from hpctori.flow.peaks import Function, Moments, at_peaks, sampled
from hpctori.method.iterate import Iterate
from hpctori.numerics.arrays import Array
from hpctori.numerics.fourier import Grid, interpolant

_SAMPLES_PER_PERIOD = 48
# The trajectories that are sampled from each segment, at most; and the most of them in one angle.
_TRAJECTORIES, _IN_ONE_ANGLE = 1500, 32
# The peaks of so many of those are found, and the highest of them start a climb across the angles.
_CANDIDATES, _CLIMBS = 64, 3
# A climb ends when its stride is under this many turns. That leaves about 1e-6 of a smooth peak.
_LAST_STRIDE, _MOST_STRIDES = 4e-4, 60
_ZOOMS = 5
_ACCURACY = 1e-13


class _Survey:
    def __init__(self, iterate: Iterate) -> None:
        self._flow, self._internal = Flow(iterate.model, iterate.parameters, _ACCURACY), len(iterate.rho)
        whole, varying = iterate.grid.whole(iterate.points), [size > 1 for size in iterate.grid.shape]
        most = min(_IN_ONE_ANGLE, int(_TRAJECTORIES ** (1 / max(1, sum(varying)))))
        sizes = [min(size, most) for size in iterate.grid.shape]
        self._strides = 1 / np.array(sizes)[:, None]
        moves = list(product(*((0, -1, 1) if varies else (0,) for varies in varying)))
        self._stencil = np.reshape(moves, (len(moves), len(sizes))).T * self._strides
        self._on_segments = [interpolant(whole[:, i]) for i in range(iterate.held_segments)]
        self._angles = Grid(sizes).angles.reshape(len(sizes), int(np.prod(sizes)))
        count = ceil(_SAMPLES_PER_PERIOD / iterate.segments)
        self._step = iterate.duration / count
        points = np.concatenate([on_segment(self._angles) for on_segment in self._on_segments], 1)
        phases = np.tile(self._angles[self._internal :], iterate.held_segments)
        self._samples = sampled(self._flow, points, phases, self._step, count)

    def _climb(self, function: Function, trajectory: int, time: float) -> float:
        """A pattern search over the angles. Each trajectory counts by its own peak, so the function is smooth."""
        segment, place = divmod(trajectory, self._angles.shape[1])
        centre, share = self._angles[:, place], 0.5
        for _ in range(_MOST_STRIDES):
            angles = centre[:, None] + share * self._stencil
            start = Moments(self._on_segments[segment](angles), angles[self._internal :], np.zeros(angles.shape[1]))
            peaks = at_peaks(self._flow, start.later(self._flow, time), 2 * self._step, function, _ZOOMS)
            values = peaks.values(function)
            best = int(values.argmax())
            centre, time, share = angles[:, best], peaks.times[best], share / (2 if best else 4)
            if len(values) == 1 or share * self._strides.max() < _LAST_STRIDE:
                break
        return float(values[best])

    def greatest(self, function: Function) -> float:
        moments = self._samples.best(function)
        chosen = np.argsort(-moments.values(function), kind="stable")[:_CANDIDATES]
        peaks = at_peaks(self._flow, moments.of(chosen), self._step, function, _ZOOMS)
        highest = np.argsort(-peaks.values(function), kind="stable")[:_CLIMBS]
        return max(self._climb(function, int(chosen[i]), peaks.times[i]) for i in highest)


def greatest_values(iterate: Iterate, functions: Sequence[Function]) -> Array:
    """The torus must not be halved, and the functions must keep their values under the model's reflection."""
    survey = _Survey(iterate)
    return np.array([float(iterate.grid.group.max(survey.greatest(function))) for function in functions])
