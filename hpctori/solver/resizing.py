from collections.abc import Callable
from typing import Any

from hpctori.method.iterate import Iterate
from hpctori.solver.amplitude import AmplitudeConstraint, with_amplitude
from hpctori.solver.sizes import SizeConstraint, with_sizes
from hpctori.solver.solver import Solver
from hpctori.solver.verification import Verified

Constraint = AmplitudeConstraint | SizeConstraint


def resized(
    start: Iterate | Verified, constraint: Constraint, solver: Solver, on_round: Callable[[Any], None] = lambda _: None
) -> Verified:
    if isinstance(constraint, SizeConstraint):
        return with_sizes(start, constraint, solver, on_round)
    return with_amplitude(start, constraint, solver, on_round)
