"""A leg: one whisker from its torus to the plane, as a function of where it leaves the torus, with derivatives.

Here the last axis of an array lists trajectories.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hpctori.flow.events import Finish, to_finish
from hpctori.flow.fields import Fields
from hpctori.flow.maps import Flow
from hpctori.numerics.arrays import TWO_PI, Array
from hpctori.numerics.fourier import Grid, interpolant
from hpctori.torus import Torus


class Start(NamedTuple):
    """Points of a whisker."""

    states: Array
    phases: Array  # the external angles, in turns
    times: Array  # since each trajectory was at the leg's offset from the torus
    tangents: Array | None = None  # (angles of the leg, 2n, p): by each angle, of the state at a fixed date


class End(NamedTuple):
    """Points of a whisker on the plane, NaN where a trajectory does not get there."""

    places: Array  # the state; then, with a forcing, its angle as a point of a circle
    times: Array
    struck: Array  # whether each one has hit a primary
    slopes: Array | None = None  # (angles of the leg, coordinates of a place, p)


@dataclass(frozen=True)
class Leg:
    """Its angles are theta, then the external angle that acts, if one does, and then tau. `sides` are 1 or -1."""

    torus: Torus
    stable: bool
    finish: Finish
    offset: float
    time: float  # the longest that a trajectory may take to the plane
    forcing: int | None  # which external angle acts
    way: float  # the distance from the tori to the plane, and the radius of that angle's circle

    def __reduce__(self) -> tuple[Any, ...]:
        """Without the cached interpolants, which cannot be pickled."""
        return Leg, tuple(getattr(self, own.name) for own in fields(self))

    @property
    def flow(self) -> Flow:
        return Flow(self.torus.model, self.torus.parameters)

    @cached_property
    def axes(self) -> list[int]:
        """The axes of the torus's grid that are angles of the leg."""
        internal = len(self.torus.iterate.rho)
        return [*range(internal), *([] if self.forcing is None else [internal + self.forcing])]

    @property
    def dimension(self) -> int:
        return len(self.axes) + 1

    @cached_property
    def scales(self) -> Array:
        """A usual size of each coordinate of a place. Momenta spread some times wider than positions."""
        degrees = self.torus.model.degrees
        return self.way * np.repeat([1.0, 4.0, 1.0], [degrees, degrees, 0 if self.forcing is None else 2])

    @cached_property
    def growth(self) -> float:
        """The logarithm of the multiplier."""
        return float(np.log(abs(self.torus.multipliers[self.torus.strongest_real_pair()[self.stable]])))

    @property
    def turns(self) -> Array:
        """By which each angle advances in one flying time."""
        return np.append(self.torus.turns[self.axes], 1.0)

    def foot(self, angles: Array) -> Array:
        """K-hat and the leg's W-hat at these angles: (2, 2n, p)."""
        on_grid = np.zeros((len(self.torus.grid), angles.shape[1]))
        on_grid[self.axes] = angles[:-1]
        return self.torus.bundle_points_at(on_grid, angles[-1])[[0, 1 + self.stable]]

    def within_a_lap(self, sides: Array, angles: Array) -> tuple[Array, Array]:
        """The same points, with angles from 0 to 1. The bundle of a negative multiplier comes back reversed."""
        reverses = self.torus.multipliers[self.torus.strongest_real_pair()[0]].real < 0
        return np.where(reverses & (angles[-1] // 1 % 2 == 1), -sides, sides), angles % 1

    def _interpolants(self, derivatives: bool) -> list[Callable[[Array], Array]]:
        """For each segment and for tau = 1: of K and the bundle, and perhaps of their derivatives by each angle."""
        grid, found = Grid(self.torus.grid), []
        for segment in range(self.torus.segments + 1):
            parts = [self.torus.bundle_grid_at(segment)[[0, 1 + self.stable]]]
            if derivatives:
                coefficients = grid.transform(parts[0])
                parts += [grid.derivative(coefficients, direction) for direction in np.eye(len(grid.shape))[self.axes]]
            found.append(interpolant(np.reshape(parts, (-1, *grid.shape))))
        return found

    @cached_property
    def _values(self) -> list[Callable[[Array], Array]]:
        return self._interpolants(derivatives=False)

    @cached_property
    def _values_and_slopes(self) -> list[Callable[[Array], Array]]:
        return self._interpolants(derivatives=True)

    def nearest_segments(self, angles: Array) -> Array:
        return np.rint(angles[-1] * self.torus.segments).clip(0, self.torus.segments)

    def start(self, sides: Array, angles: Array, segments: Array, *, tangents: bool = False) -> Start:
        """The trajectories through K-hat + offset W-hat at these angles, where they pass over these segments' starts.

        That takes no flow: only the distance from the torus differs, by the bundle's growth.
        """
        torus, size = self.torus, self.torus.model.dimension
        late = angles[-1] - segments / torus.segments
        on_grid = -np.outer(torus.turns, late)
        on_grid[self.axes] += angles[:-1]
        values = np.empty((self.dimension if tangents else 1, 2, size, len(late)))
        for segment, evaluate in enumerate(self._values_and_slopes if tangents else self._values):
            chosen = segments == segment
            values[..., chosen] = evaluate(on_grid[:, chosen]).reshape(*values.shape[:3], chosen.sum())
        away = sides * self.offset * np.exp(-self.growth * late) * values[:, 1]
        (states, *slopes), phases = values[:, 0] + away, on_grid[len(torus.iterate.rho) :]
        if not tangents:
            return Start(states, phases, -late * torus.period)
        if self.forcing is not None:  # to start at a later phase is to start later
            field = Fields(torus.model, torus.parameters).vector_field(states, phases)
            slopes[-1] = slopes[-1] - field * TWO_PI / torus.model.frequencies[self.forcing]
        by_tau = -self.growth * away[0] - sum(
            turn * slope for turn, slope in zip(torus.turns[self.axes], slopes, strict=True)
        )
        return Start(states, phases, -late * torus.period, np.stack([*slopes, by_tau]))

    def later(self, start: Start, durations: Array) -> Start:
        """With its tangents. A NaN duration gives NaN."""
        assert start.tangents is not None
        known, moved = np.isfinite(durations), np.full((1 + self.dimension, *start.states.shape), np.nan)
        moved[..., known] = self.flow.transport(
            start.states[:, known], start.tangents[..., known], start.phases[:, known], durations[known]
        )
        return Start(moved[0], self._phases_after(start, durations), start.times + durations, moved[1:])

    def time_to(self, distance: float) -> float:
        """In which the distance from the torus grows to this from the offset. It is negative on a stable whisker."""
        return float(np.log(max(distance / self.offset, 1.0)) / self.growth * self.torus.period)

    def _phases_after(self, start: Start, durations: Array) -> Array:
        return start.phases + np.outer(self.torus.model.frequencies, durations) / TWO_PI

    def phases_of(self, places: Array) -> Array:
        """The external angles on the plane, in turns. One that does not act is taken to be 0 there."""
        phases = np.zeros((len(self.torus.model.frequencies), places.shape[1]))
        if self.forcing is not None:
            phases[self.forcing] = np.arctan2(places[-1], places[-2]) / TWO_PI % 1
        return phases

    def dates_of(self, places: Array) -> Array:
        """The model's time on the plane, within the first turn of the forcing."""
        if self.forcing is None:
            return np.zeros(places.shape[1])
        return TWO_PI * self.phases_of(places)[self.forcing] / self.torus.model.frequencies[self.forcing]

    def at_random(self, sides: Array) -> End:
        """One trajectory on each of these sides. They are the same every time."""
        angles = np.random.default_rng(0).random((self.dimension, len(sides)))
        return self.follow(self.start(sides, angles, self.nearest_segments(angles)))

    def follow(self, start: Start, patience: float = 1.0) -> End:
        """To the plane, for up to `patience` times the leg's time. It has slopes if `start` has tangents."""
        limits = (-1 if self.stable else 1) * patience * self.time - start.times
        states, durations, struck = to_finish(self.flow, self.finish, start.states, start.phases, limits)
        phases, times = self._phases_after(start, durations), start.times + durations
        acting = TWO_PI * phases[[] if self.forcing is None else [self.forcing]]
        places = np.concatenate([states, self.way * np.cos(acting), self.way * np.sin(acting)])
        if start.tangents is None:
            return End(places, times, struck)
        tangents, model = self.later(start, durations).tangents, self.torus.model
        assert tangents is not None
        speed = 0.0 if self.forcing is None else self.way * model.frequencies[self.forcing]
        field = Fields(model, self.torus.parameters).vector_field(states, phases)
        rates = np.concatenate([field, -speed * np.sin(acting), speed * np.cos(acting)])
        delays = -tangents[:, self.finish.coordinate] / field[self.finish.coordinate]
        slopes = delays[:, None] * rates
        slopes[:, : len(states)] += tangents
        return End(places, times, struck, slopes)
