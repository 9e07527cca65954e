"""A coordinate plane: the event of `events` that users write as text."""

import re
from dataclasses import dataclass, replace

import numpy as np

from hpctori.errors import InputError, warn
from hpctori.inputs.quantities import LENGTH
from hpctori.models.frames import Frame, coordinate_names
from hpctori.numerics.arrays import Array
from hpctori.paths.path import Moments

_DIRECTIONS = {"up": 1, "down": -1, "both": 0}
_PLANE = re.compile(r"(\w+)=([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)(k?m)?(?:,(up|down|both))?")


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
        return f"{value:.9g}{' km' if self.frame.dimensional else ''}"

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
        there = f", where this plane is {axis} = {0 - self.value:.9g}" if output.name == "jpl" else ""
        return f"{self.name} is the paper's axis, not that of the {output.title}{there}. For its own, write {axis}=..."

    def gaps(self, moments: Moments) -> Array:
        if self.frame.name == "paper":
            return moments.states[self.coordinate] - self.value
        return self.frame.positions(moments.times, moments.states.T)[:, self.coordinate] - self.value
