"""A model together with the parameters at which tori are grown, and those to which they are lifted."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from hpctori.models.model import Model
from hpctori.models.systems import Units


@dataclass(frozen=True)
class Problem:
    model: Model
    start: dict[str, float]  # the model is autonomous here: these are the parameters of the circular tori
    target: dict[str, float]
    legs: dict[str, float]  # the parameters that a lift moves, with their targets, in the order in which it does
    units: Units = field(default_factory=Units)  # as far as they are known

    def part_way(self, reached: Mapping[str, float], share: float) -> dict[str, float]:
        """The legs of a lift to the `reached` parameters, which goes only this share of the way in the last."""
        moved = {name: reached[name] for name in self.legs if reached[name] != self.start[name]}
        return moved | {name: self.start[name] + share * (moved[name] - self.start[name]) for name in list(moved)[-1:]}
