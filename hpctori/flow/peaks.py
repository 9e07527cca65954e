"""The greatest value that a function takes along each of some trajectories."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hpctori.flow.maps import Flow
from hpctori.numerics.arrays import TWO_PI, Array, spread

# From states (2n, ...) and phases (external angles, ...) to values (...).
Function = Callable[[Array, Array], Array]

# Each zoom looks this many times more closely, at times on both sides of the best so far.
_ZOOM = 4
_OFFSETS = np.arange(1 - _ZOOM, _ZOOM)[:, None] / _ZOOM


class Moments(NamedTuple):
    """One point on each trajectory. The last axis of every array lists the trajectories."""

    states: Array
    phases: Array
    times: Array  # since the start

    def later(self, flow: Flow, duration: float | Array) -> "Moments":
        """An array of durations may have a further axis in front."""
        times = self.times + duration
        states, phases = (
            np.broadcast_to(part[:, None] if times.ndim > 1 else part, (len(part), *times.shape)) for part in self[:2]
        )
        speeds = spread(np.array(flow.model.frequencies) / TWO_PI, phases)
        return Moments(flow.image(states, phases, duration), phases + speeds * duration, times)

    def values(self, function: Function) -> Array:
        return np.fmax(function(self.states, self.phases), -np.inf)  # without NaN

    def best(self, function: Function) -> "Moments":
        """Of several moments on each trajectory, which the axis before the last one lists."""
        index = self.values(function).argmax(0), np.arange(self.times.shape[-1])
        return Moments(*(part[..., index[0], index[1]] for part in self))

    def of(self, trajectories: Array) -> "Moments":
        return Moments(*(part[..., trajectories] for part in self))


def sampled(flow: Flow, states: Array, phases: Array, step: float | Array, count: int) -> Moments:
    """So many moments on each trajectory, a `step` apart."""
    path = [Moments(states, phases, np.zeros(states.shape[-1]))]
    for _ in range(count - 1):
        path.append(path[-1].later(flow, step))
    return Moments(*(np.stack(parts, -2) for parts in zip(*path, strict=True)))


def at_peaks(flow: Flow, near: Moments, reach: float, function: Function, zooms: int) -> Moments:
    """The peak that lies within about the time `reach` of each moment. It may be as sharp as a near collision."""
    for zoom in range(zooms):
        near = near.later(flow, _OFFSETS * reach / _ZOOM**zoom).best(function)
    return near
