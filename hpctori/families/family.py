"""What every kind of family provides: its keys, its checks, its plan and its seed."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hpctori.advice import on_command_line
from hpctori.arrays import Array
from hpctori.errors import InputError
from hpctori.families.rows import Quantity, Row, Span, Spare
from hpctori.families.seed import first_torus
from hpctori.keys import MAX_TORI, Table
from hpctori.method.iterate import Iterate
from hpctori.models.problem import Problem
from hpctori.orbits.orbit import Orbit
from hpctori.solver.amplitude import Sizing
from hpctori.solver.settings import Settings
from hpctori.solver.sizes import Sizes
from hpctori.solver.solver import Solver
from hpctori.solver.verification import Verified

log = logging.getLogger(__name__)


class Family(ABC):
    """A subclass is a kind of family, and an instance the family of one study. docs/architecture.md has an example.

    A family is a list of rows. Every method must depend on the keys, the problem and the settings alone, because each
    rank, shard and restart makes a family of its own, and they must all agree.
    """

    class Keys(Table):
        """The keys of [family] that this kind takes, besides `kind`."""

    def __init__(self, keys: Keys, problem: Problem, settings: Settings) -> None:
        self.keys, self.problem, self.settings = keys, problem, settings

    @classmethod
    def read_files(cls, keys: Any, directory: Path, mu: float | None) -> tuple[dict[str, Any], dict[str, Any]]:
        """What the files that the keys name hold: further keys, and keys of [system]. `mu` is the one stated there."""
        return {}, {}

    # Checks. They run on every rank before any work, so they must be quick.

    @abstractmethod
    def check(self) -> None:
        """Raise InputError if the keys do not fit the problem."""

    def cautions(self) -> list[str]:
        """Warnings about keys that can be run, but hardly mean what the user wanted."""
        return []

    def given_state(self) -> Array | None:
        """A state near the tori, at which a user's model is tested. A kind without one takes shipped models only."""
        return None

    def internal_angles(self) -> int:
        """Of every torus. It is asked only if the user has fixed the grid."""
        return self.problem.model.degrees - 2

    # The plan: which tori there are.

    @property
    @abstractmethod
    def quantity(self) -> Quantity:
        """What tells the tori of a row apart."""

    @property
    @abstractmethod
    def row_count(self) -> int: ...

    @abstractmethod
    def span(self, row: int) -> Span:
        """Where a row starts and ends. It may be slow. Raise InputError if the row cannot hold what is asked of it."""

    @abstractmethod
    def values(self, spans: Sequence[Span]) -> list[list[float]]:
        """For each row, the values of `quantity`, in order away from its start."""

    def warn_of_rows(self, spans: Sequence[Span]) -> None:
        """Called once, when all the rows are planned."""
        if any(span.revolutions == 2 for span in spans) and not on_command_line():  # a command's summary says so
            log.warning(
                "the periodic orbit has a negative multiplier, so its tori go around it twice: "
                "their period and rho are twice those of one revolution, and their multiplier is the square"
            )

    # The seed: where the tori of a row grow from.

    @abstractmethod
    def row(self, row: int, rhos: tuple[float, ...], values: Sequence[float]) -> Row:
        """A planned row, with its periodic orbits. `rhos` and `values` are those that the plan has for it."""

    def seed(self, orbit: Orbit, row: Row, solver: Solver) -> Iterate:
        """The first torus around one of the row's orbits."""
        return first_torus(orbit, solver, row.rho)

    def sizing(self, row: int) -> Sizing | Sizes | None:
        """For a row of amplitudes, what they mean; or the sizes of the row's one torus."""
        return None

    def spares(self, row: int) -> list[Spare]:
        """For a row of amplitudes: first its own orbit, and then any that may stand in for it."""
        return []

    def adjusted(self, row: int, amplitude: float, lifted: Verified, solver: Solver) -> tuple[Verified, str]:
        """A lifted torus, or one that fits the keys better with a note that says how. It may raise Failure."""
        return lifted, ""

    def differences(self, row: int, lifted: Iterate) -> list[str]:
        """How the orbit that a lifted torus has grown from differs from the one that the keys name."""
        return []


def require_few_enough(tori: int) -> None:
    if tori > MAX_TORI:
        raise InputError(f"the plan is over the limit of {MAX_TORI} tori")
