"""What every stage of the method is handed: settings, a group of ranks and an account of effort."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf

from hpctori.errors import Failure
from hpctori.method.settings import Settings
from hpctori.parallel.group import SERIAL, Group

# What a Newton step costs whatever its grid, in trajectories.
_OVERHEAD = 250


@dataclass
class Solver:
    """Effort counts trajectories and not seconds, so an outcome does not depend on the machine.

    `on_flow` is told of each flow of a grid before it starts.
    """

    settings: Settings = field(default_factory=Settings)
    group: Group = SERIAL
    budget: float = inf
    spent: float = 0.0
    on_flow: Callable[[], None] = lambda: None

    def require(self, trajectories: float) -> None:
        """Give up now if this much more work is more than the budget has left."""
        if self.spent + trajectories > self.budget:
            raise Failure("effort-limit", f"going on would take more than {self.budget:.3g} trajectories")

    def spend(self, trajectories: float) -> None:
        self.require(trajectories + _OVERHEAD)
        self.on_flow()
        self.spent += trajectories + _OVERHEAD
