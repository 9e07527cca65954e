"""What every stage of the solver is handed: the settings, a group of ranks, and a budget to spend."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from math import inf

from hpctori.errors import Failure, Outcome
from hpctori.runtime.parallel.group import SERIAL, Group
from hpctori.solver.settings import Settings
from hpctori.solver.thresholds import BUDGET


@dataclass
class Solver:
    """Work is counted in trajectories and not in seconds, so that an outcome does not depend on the machine.

    `on_flow` is called before each flow of a grid, with its cost.
    """

    settings: Settings = field(default_factory=Settings)
    group: Group = SERIAL
    budget: float = inf
    spent: float = 0.0
    on_flow: Callable[[float], None] = lambda _: None
    reserve: float = 0.0  # besides the budget, for each attempt to report how far a failed lift gets
    goes_close: bool = False  # whether the furthest torus is kept, so that those attempts should get close

    @contextmanager
    def _with_budget(self, budget: float) -> Iterator[None]:
        whole, self.budget = self.budget, budget
        try:
            yield
        finally:
            self.budget = whole

    def allowing(self, flows: int, trajectories: int) -> AbstractContextManager[None]:
        """The block may spend at most so many flows of so many trajectories."""
        return self._with_budget(min(self.budget, self.spent + flows * (trajectories + BUDGET.overhead)))

    def last_try(self, begun_at: float | None) -> AbstractContextManager[None]:
        """The block may spend the reserve, counted from `begun_at`. With None, the budget holds as usual."""
        return self._with_budget(self.budget if begun_at is None else begun_at + self.reserve)

    def require(self, trajectories: float) -> None:
        """Give up now if this much more work is more than the budget has left."""
        if self.spent + trajectories > self.budget:
            raise Failure(Outcome.EFFORT_LIMIT, reason="budget", budget=self.budget)

    def spend(self, trajectories: float) -> None:
        self.require(trajectories + BUDGET.overhead)
        self.on_flow(trajectories + BUDGET.overhead)
        self.spent += trajectories + BUDGET.overhead
