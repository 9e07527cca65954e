"""From the meetings of two legs to whole connections: their ends on the tori, their paths and their figures."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np

from hpctori.analysis.bodies import bodies_of
from hpctori.flow.fields import Fields
from hpctori.flow.maps import Flow
from hpctori.flow.peaks import Function, Moments, at_peaks, sampled
from hpctori.numerics.arrays import TWO_PI, Array
from hpctori.paths.connections.legs import Leg
from hpctori.paths.connections.meetings import gaps_of
from hpctori.paths.connections.newton import Meeting

# A path has so many points in each flying time, and more where its velocity changes by over this share in a step.
_POINTS_IN_A_LAP, _BEND, _MOST_HALVINGS = 100, 0.08, 12
_ZOOMS = 7


@dataclass(frozen=True, eq=False)
class Terminal:
    """Where a connection leaves a torus or arrives at one: at(theta, tau, phi) + side * offset * the bundle there."""

    theta: Array
    tau: float
    phi: Array
    side: int
    time: float


@dataclass(frozen=True, eq=False)
class Connection:
    """A trajectory from one torus to another. States and times are the model's."""

    state: Array  # on the plane
    phi: Array  # the external angles there, in turns
    time: float  # there
    gap: float  # between the two whiskers there
    departure: Terminal
    arrival: Terminal
    times: Array  # (points,), from the departure to the arrival
    states: Array  # (points, 2n)
    approaches: tuple[float, ...]  # the least distance from each of `bodies_of` the torus

    @property
    def flight_time(self) -> float:
        return self.arrival.time - self.departure.time

    @property
    def closest_approach(self) -> float | None:
        """To the centre of the small primary, if the model has one."""
        return self.approaches[0] if self.approaches else None


def _paths(flow: Flow, starts: Moments, durations: Array, lap: float) -> list[Moments]:
    """Each trajectory from its start to the end of its duration."""
    steps = ceil(_POINTS_IN_A_LAP * abs(durations).max() / lap)
    even = sampled(flow, starts.states, starts.phases, durations / steps, steps + 1)
    path = Moments(*(np.swapaxes(part, -1, -2).reshape(*part.shape[:-2], even.times.size) for part in even))
    owners, fields = np.repeat(np.arange(len(durations)), steps + 1), Fields(flow.model, flow.parameters)
    for _ in range(_MOST_HALVINGS):
        rates = fields.vector_field(path.states, path.phases)[: flow.model.degrees]
        speeds = np.linalg.norm(rates, axis=0)
        sharp = np.linalg.norm(np.diff(rates), axis=0) > _BEND * np.maximum(speeds[1:], np.median(speeds))
        if not len(coarse := np.flatnonzero(sharp & (np.diff(owners) == 0))):
            break
        middles = path.of(coarse).later(flow, np.diff(path.times)[coarse] / 2)
        path = Moments(*(np.insert(old, coarse + 1, new, -1) for old, new in zip(path, middles, strict=True)))
        owners = np.insert(owners, coarse + 1, owners[coarse])
    path = path._replace(times=path.times + starts.times[owners])
    return [path.of(owners == i) for i in range(len(durations))]


def _joined(before: Moments, after: Moments) -> Moments:
    """One path of two that start together: from the end of the first to the end of the second."""
    return Moments(*(np.concatenate([a[..., ::-1], b[..., 1:]], -1) for a, b in zip(before, after, strict=True)))


def _legs_paths(leg: Leg, meeting: Meeting, phases: Array) -> list[Moments]:
    """From the plane to the torus, timed from the plane. Flowed that way in one go, round-off would lead it astray."""
    times = meeting.start_times - meeting.times
    starts = Moments(meeting.starts, phases + np.outer(leg.torus.model.frequencies, times) / TWO_PI, times)
    ways = (_paths(leg.flow, starts, durations, leg.torus.period) for durations in (-times, -meeting.start_times))
    paths = list(map(_joined, *ways))
    for path in paths:
        path.times[0] = 0.0  # without the round-off of the sum of the steps
    return paths


def _least_distance(flow: Flow, path: Moments, nearness: Function) -> float:
    best = int(path.values(nearness).argmax())
    reach = np.diff(path.times[max(best - 1, 0) : best + 2]).max()
    return -float(at_peaks(flow, path.of(np.array([best])), reach, nearness, _ZOOMS).values(nearness)[0])


def _terminal(leg: Leg, meeting: Meeting, i: int, on_plane: Moments, speeds: Array) -> Terminal:
    (side, angles), duration = leg.within_a_lap(meeting.sides[i], meeting.angles[:, i]), float(meeting.times[i])
    theta, phi = angles[: len(leg.torus.iterate.rho)], on_plane.phases[:, i] - speeds * duration
    return Terminal(theta, float(angles[-1]), phi % 1, int(side), float(on_plane.times[i]) - duration)


def connections_at(legs: Sequence[Leg], meetings: Sequence[Meeting]) -> list[Connection]:
    """Those that hit a primary are among them."""
    if not len(meetings[0].sides):
        return []
    first = legs[0]
    flow, size, places = first.flow, first.torus.model.dimension, (meetings[0].places + meetings[1].places) / 2
    places[first.finish.coordinate] = first.finish.value
    on_plane = Moments(places[:size], first.phases_of(places), first.dates_of(places))
    halves = [_legs_paths(*own, on_plane.phases) for own in zip(legs, meetings, strict=True)]
    gaps, speeds = gaps_of(meetings), np.array(flow.model.frequencies) / TWO_PI
    found = []
    for i, path in enumerate(map(_joined, *halves)):
        departure, arrival = (_terminal(*own, i, on_plane, speeds) for own in zip(legs, meetings, strict=True))
        state, phi, time = on_plane.states[:, i], on_plane.phases[:, i], float(on_plane.times[i])
        approaches = tuple(_least_distance(flow, path, body.nearness) for body in bodies_of(first.torus))
        found.append(
            Connection(
                state, phi, time, float(gaps[i]), departure, arrival, time + path.times, path.states.T, approaches
            )
        )
    return found
