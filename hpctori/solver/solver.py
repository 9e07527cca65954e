"""What every stage of the solver is handed: the settings, a group of ranks, and a budget to spend."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf

from hpctori.errors import Failure
from hpctori.outcomes import Outcome
from hpctori.parallel.group import SERIAL, Group
from hpctori.solver.settings import Settings

# What a Newton step costs whatever its grid, in trajectories.
_OVERHEAD = 250


@dataclass
class Solver:
    """Work is counted in trajectories and not in seconds, so that an outcome does not depend on the machine.

    `on_flow` is called before each flow of a grid.
    """

    settings: Settings = field(default_factory=Settings)
    group: Group = SERIAL
    budget: float = inf
    spent: float = 0.0
    on_flow: Callable[[], None] = lambda: None

    def require(self, trajectories: float) -> None:
        """Give up now if this much more work is more than the budget has left."""
        if self.spent + trajectories > self.budget:
            raise Failure(Outcome.EFFORT_LIMIT, f"going on would take more than {self.budget:.3g} trajectories")

    def spend(self, trajectories: float) -> None:
        self.require(trajectories + _OVERHEAD)
        self.on_flow()
        self.spent += trajectories + _OVERHEAD
