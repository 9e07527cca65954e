"""Coordinate planes, and where trajectories cross them."""

import re
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from hpctori.errors import InputError, warn
from hpctori.flow.fields import Fields
from hpctori.flow.maps import Flow
from hpctori.inputs.quantities import LENGTH
from hpctori.models.frames import Frame, coordinate_names
from hpctori.numerics.arrays import TWO_PI, Array

_DIRECTIONS = {"up": 1, "down": -1, "both": 0}
_PLANE = re.compile(r"(\w+)=([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)(k?m)?(?:,(up|down|both))?")


@dataclass(frozen=True)
class Swarm:
    """Many trajectories, each at one moment. One that has ended is NaN."""

    flow: Flow
    points: Array  # (2n, p)
    phases: Array  # (external angles, p), in turns
    times: Array  # (p,)

    def __getitem__(self, chosen: Array) -> "Swarm":
        return Swarm(self.flow, self.points[:, chosen], self.phases[:, chosen], self.times[chosen])

    def moved_to(self, points: Array, duration: float | Array) -> "Swarm":
        turns = np.multiply.outer(self.flow.model.frequencies, np.atleast_1d(duration)) / TWO_PI
        return Swarm(self.flow, points, self.phases + turns, self.times + duration)

    def after(self, duration: float | Array) -> "Swarm":
        durations = np.broadcast_to(duration, len(self.times))
        return self.moved_to(self.flow.each_image(self.points, self.phases, durations), duration)


class Surface(Protocol):
    """What trajectories may cross."""

    @property
    def direction(self) -> int:
        """The sign of the gap's rate at a crossing, or 0 for either."""

    @property
    def size(self) -> float:
        """Of the numbers that a gap is the difference of."""

    def gaps(self, swarm: Swarm) -> Array: ...


def _rates(surface: Surface, swarm: Swarm) -> Array:
    velocity = Fields(swarm.flow.model, swarm.flow.parameters).vector_field(swarm.points, swarm.phases)
    ahead, behind = (surface.gaps(swarm.moved_to(swarm.points + h * velocity, h)) for h in (1e-6, -1e-6))
    return (ahead - behind) / 2e-6


@dataclass(frozen=True)
class Plane:
    """Where one coordinate of a frame has a value. In a frame that pulsates or turns, it moves in the model's."""

    name: str
    frame: Frame
    coordinate: int
    value: float
    direction: int  # the sign of the coordinate's rate at a crossing, or 0 for either

    @classmethod
    def parse(cls, text: str, frame: Frame, default: str = "up") -> "Plane":
        """From text such as 'x3=0' or 'y=0.01,down'. x, y and z are `frame`'s, and x1, p1, ... are the model's."""
        own, axes = coordinate_names(frame.model.degrees), list("xyz"[: frame.model.degrees])
        match = _PLANE.fullmatch(text.replace(" ", "").replace("\u2212", "-").lower())
        if match is None or match[1] not in (*axes, *own) or not np.isfinite(float(match[2])):
            raise InputError(
                f"{text!r} is not a plane: write one of {', '.join([*axes, *own])}, as in y=0 or x1=0.5,down"
            )
        name, value, direction = match[1], float(match[2]), _DIRECTIONS[match[4] or default]
        value *= LENGTH.factors[match[3] or "km"]
        if match[3] and not (name in axes and frame.dimensional):
            raise InputError(
                f"{text!r} is in {match[3]}, which only x, y and z of the frames local, km and inertial are"
            )
        if name in axes:
            return cls(name, frame, axes.index(name), value, direction)
        plane = cls(name, replace(frame, name="paper"), own.index(name), value, direction)
        if mismatch := plane._mismatch(frame):
            warn(mismatch)
        return plane

    def of(self, frame: Frame) -> "Plane":
        """The same plane for another torus, which has its own parameters and units."""
        return replace(self, frame=replace(frame, name=self.frame.name))

    @property
    def size(self) -> float:
        return max(self.frame.length, abs(self.value))

    def amount(self, value: float) -> str:
        return f"{value:.9g}{' km' * self.frame.dimensional}"

    @property
    def way(self) -> str:
        return {1: "crossed upward", -1: "crossed downward", 0: "crossed either way"}[self.direction]

    def __str__(self) -> str:
        return f"{self.name} = {self.amount(self.value)} of the {self.frame.title}"

    def _mismatch(self, output: Frame) -> str:
        """A warning if this plane of the paper's is not what its name suggests in `output`."""
        if output.name == "paper" or (self.name == "x3" and (self.value == 0 or output.name == "jpl")):
            return ""
        if self.coordinate >= 3:
            return f"{self.name} is a momentum of the paper's frame, and not a velocity of the {output.title}"
        axis = "xyz"[self.coordinate]
        there = f", where this plane is {axis} = {0 - self.value:.9g}" * (output.name == "jpl")
        return f"{self.name} is the paper's axis, not that of the {output.title}{there}. For its own, write {axis}=..."

    def gaps(self, swarm: Swarm) -> Array:
        if self.frame.name == "paper":
            return swarm.points[self.coordinate] - self.value
        return self.frame.positions(swarm.times, swarm.points.T)[:, self.coordinate] - self.value


def _landed(surface: Surface, start: Swarm, below: Array, near: Array, far: Array) -> Swarm:
    """The swarm at the moments when it is on the surface.

    Newton's method finds each time, and keeps it between `near` and `far`.
    """
    time, size = (near + far) / 2, surface.size
    for _ in range(60):
        reached = start.after(time)
        gap = surface.gaps(reached)
        done = ~(abs(gap) >= 1e-14 * size)
        if done.all():
            break
        short = (gap < 0) == below
        near, far = np.where(short, time, near), np.where(short, far, time)
        with np.errstate(divide="ignore", invalid="ignore"):
            guess = time - gap / _rates(surface, reached)
        time = np.where(done, time, np.where((guess - near) * (guess - far) <= 0, guess, (near + far) / 2))
    return reached


def _turning_times(surface: Surface, start: Swarm, duration: Array) -> Array:
    """When, within the step, each trajectory turns back from the surface."""
    falling, near, width = _rates(surface, start) < 0, np.zeros(len(start.times)), duration
    for _ in range(20 if len(near) else 0):
        width = width / 2
        near = np.where((_rates(surface, start.after(near + width)) < 0) == falling, near + width, near)
    return near


def crossings(surface: Surface, before: Swarm, after: Swarm, step: float | Array) -> tuple[Array, Swarm]:
    """Which trajectories cross the surface within one step, and where. Two crossings of one come in order."""
    low, high, duration = surface.gaps(before), surface.gaps(after), np.broadcast_to(step, len(before.times))
    through = ((low < 0) != (high < 0)) & np.isfinite(high)
    # In a close approach, a trajectory can dip through the surface and come back within the step.
    reach = duration * _rates(surface, before), duration * _rates(surface, after)
    near_enough = np.minimum(abs(low), abs(high)) < 10 * np.maximum(*np.abs(reach))
    turning = np.flatnonzero(~through & (low * reach[0] < 0) & (high * reach[1] > 0) & near_enough)
    turn = _turning_times(surface, before[turning], duration[turning])
    dips = (surface.gaps(before[turning].after(turn)) < 0) != (low[turning] < 0)
    once, twice, turn = np.flatnonzero(through), turning[dips], turn[dips]

    end = 1.001 * duration  # `after` may be off the trajectory by the error of a torus
    which = np.concatenate([once, twice, twice])
    below = np.concatenate([low[once] < 0, low[twice] < 0, low[twice] >= 0])
    near = np.concatenate([np.zeros(len(once) + len(twice)), turn])
    far = np.concatenate([end[once], turn, end[twice]])
    wanted = np.where(below, 1, -1) * duration[which] * surface.direction >= 0
    return which[wanted], _landed(surface, before[which[wanted]], below[wanted], near[wanted], far[wanted])
