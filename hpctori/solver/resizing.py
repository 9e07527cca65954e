"""Resizing a torus: what it holds is scaled, round after round, until the sizes measured on it are those wanted."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hpctori.errors import Failure, Outcome
from hpctori.method.iterate import Iterate
from hpctori.numerics.arrays import Array
from hpctori.solver.constraints import Constraint
from hpctori.solver.extremes import Tops
from hpctori.solver.solver import Solver
from hpctori.solver.verification import Verified, finish

_MOST_ROUNDS = 24
# A round is long if it changes the logarithm of a size by this. What a short one shows of the slopes is kept.
_LONG = 1.0
# A torus that is resized by less than this share keeps its shape.
_SLIGHT = 0.02


def resized(
    start: Iterate | Verified, constraint: Constraint, solver: Solver, on_round: Callable[[Any], None] = lambda _: None
) -> Verified:
    """The torus that meets the constraint. `on_round` is called with each one on the way."""
    current, tops = start, Tops()
    # How the logarithms of the sizes go with those of the roots of what is held. Broyden's rule corrects this.
    slopes: Array = np.zeros((0, 0))
    last_gaps = step = np.zeros(0)
    for _ in range(_MOST_ROUNDS):
        iterate, working = (current.iterate, current.working) if isinstance(current, Verified) else (current, current)
        gaps = -np.log(constraint.ratios(iterate, tops))
        if abs(gaps).max(initial=0) < constraint.tolerance:
            return current if isinstance(current, Verified) else finish(iterate, constraint.holds(iterate), solver)
        if not len(slopes):
            slopes = np.eye(len(gaps))
        elif isinstance(current, Verified) and abs(step).max() < _LONG:  # one that is not has been cut short
            slopes = slopes + np.outer(last_gaps - gaps - slopes @ step, step) / (step @ step)
            slopes = slopes if np.linalg.det(slopes) > 0 else np.eye(len(gaps))
        last_gaps, step = gaps, np.linalg.solve(slopes, gaps)
        step *= min(1.0, max(_LONG / 2, abs(gaps).max()) / abs(step).max())  # what was learnt holds only nearby
        tops = tops if abs(gaps).max() < _SLIGHT else {}
        on_round(current := constraint.scaled(working, np.exp(2 * step), np.exp(-gaps), solver))
    raise Failure(Outcome.NO_CONVERGENCE, reason="unsettled")
