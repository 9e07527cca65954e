"""A model together with the parameters at which tori are grown, and those to which they are lifted."""

from dataclasses import dataclass, field
from typing import NamedTuple

from hpctori.models.model import Model
from hpctori.models.systems import Units


@dataclass(frozen=True)
class Problem:
    model: Model
    start: dict[str, float]  # the model is autonomous here: these are the parameters of the circular tori
    target: dict[str, float]
    legs: dict[str, float]  # the parameters that a lift moves, with their targets, in the order in which it does
    units: Units = field(default_factory=Units)  # as far as they are known


class Sweep(NamedTuple):
    """Each circular torus is lifted to every one of these values of a parameter."""

    parameter: str
    values: list[float]

    def outward(self, start: dict[str, float]) -> list[int]:
        """The places of the values, by their distance from the start. That is the order in which they are lifted."""
        return sorted(range(len(self.values)), key=lambda place: abs(self.values[place] - start[self.parameter]))
