"""Coordinate planes, and where trajectories cross them."""

import re
from dataclasses import dataclass

import numpy as np

from hpctori.arrays import TWO_PI, Array
from hpctori.errors import InputError
from hpctori.flow.fields import Fields
from hpctori.flow.maps import Flow
from hpctori.models.frames import coordinate_names

_DIRECTIONS = {"up": 1, "down": -1, "both": 0}


@dataclass(frozen=True)
class Plane:
    coordinate: int
    value: float
    direction: int  # the sign of the coordinate's rate at a crossing, or 0 for either

    @classmethod
    def parse(cls, text: str, degrees: int, default: str = "up") -> "Plane":
        """From text such as 'x3=0' or 'x1=-0.99,down'."""
        names = coordinate_names(degrees)
        match = re.fullmatch(
            r"(\w+)=([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)(?:,(up|down|both))?", text.replace(" ", "").lower()
        )
        if match is None or match[1] not in names:
            raise InputError(
                f"{text!r} is not a plane: write one of {', '.join(names)}, as in {names[1]}=0 or {names[0]}=0.5,down"
            )
        return cls(names.index(match[1]), float(match[2]), _DIRECTIONS[match[3] or default])

    def crossed(self, before: Array, after: Array, duration: float) -> Array:
        """Which of the steps between points (2n, p) cross the plane in its direction."""
        low, high = before[self.coordinate] - self.value, after[self.coordinate] - self.value
        return ((low < 0) != (high < 0)) & np.isfinite(high) & ((high - low) * duration * self.direction >= 0)


def phases_after(flow: Flow, phases: Array, time: float | Array) -> Array:
    return phases + np.multiply.outer(flow.model.frequencies, np.atleast_1d(time)) / TWO_PI


def advance(flow: Flow, points: Array, phases: Array, duration: float) -> Array:
    """Like `Flow.image`, but a collision ends only its own trajectory, and NaN points are passed over."""
    images = np.full_like(points, np.nan)
    alive = np.flatnonzero(np.isfinite(points[0]))
    images[:, alive] = flow.image(points[:, alive], phases[:, alive], duration)
    for i in alive[np.isnan(images[0, alive])]:
        images[:, [i]] = flow.image(points[:, [i]], phases[:, [i]], duration)
    return images


def land(flow: Flow, plane: Plane, points: Array, phases: Array, duration: float) -> tuple[Array, Array]:
    """The points on the plane, and the times to them, for steps known to cross it. Newton's method, kept bracketed."""
    fields = Fields(flow.model, flow.parameters)
    side = points[plane.coordinate] < plane.value
    near, far = np.zeros(points.shape[1]), np.full(points.shape[1], duration)
    time = far / 2
    for _ in range(60):
        images, reached = flow.image(points, phases, time), time
        gap = images[plane.coordinate] - plane.value
        done = abs(gap) < 1e-14 * max(1.0, abs(plane.value))
        if done.all():
            break
        short = (gap < 0) == side
        near, far = np.where(short, time, near), np.where(short, far, time)
        with np.errstate(divide="ignore", invalid="ignore"):
            guess = time - gap / fields.vector_field(images, phases_after(flow, phases, time))[plane.coordinate]
        time = np.where(done, time, np.where((guess - near) * (guess - far) <= 0, guess, (near + far) / 2))
    return images, reached
