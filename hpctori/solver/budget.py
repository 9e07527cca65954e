"""How much work a torus may take. Work is counted in trajectories of one segment, and effort scales the budgets."""

from collections.abc import Callable

from hpctori.method.iterate import Iterate
from hpctori.runtime.parallel.group import SERIAL, Group
from hpctori.solver.settings import Settings
from hpctori.solver.solver import Solver

# A family gives each torus an effort of 1. Whoever asks for a single torus needs that very one, and gets this much.
SINGLE_EFFORT = 30.0
# The effort of a brief try that is soon either done or hopeless.
GLANCE = 0.08
# For one circular torus. It is large because the torus may lie a whole row away from the one before.
ROW_BUDGET = 3e6
# For a lift in the paper's study: two angles, one flowed segment, and a tolerance of 1e-9, which is 7 digits of a
# torus of size 0.01. All but one torus in 140 end within it there.
_LIFT_BUDGET, _USUAL_DIGITS = 3e5, 7
# Each further angle multiplies the grid by about this.
_POINTS_IN_AN_ANGLE = 30.0
# On a grid that the user has fixed, the budget pays for at least this many flows.
_FLOWS_OF_A_FIXED_GRID = 30
# Reporting how far a failed lift gets may take this share of the budget, at an effort of up to the second figure.
_RESERVE, _EFFORT_OF_A_RESERVE = 0.15, 6


def lift_solver(
    start: Iterate,
    legs: int,
    settings: Settings,
    group: Group = SERIAL,
    on_flow: Callable[[float], None] = lambda _: None,
) -> Solver:
    """With the budget for a lift in `legs` parameters. More angles, segments and digits all need more trajectories."""
    angles = len(start.grid.shape)
    digits = max(1.0, (settings.digits / _USUAL_DIGITS) ** (angles + 1))
    usual = _LIFT_BUDGET * _POINTS_IN_AN_ANGLE ** max(0, angles - 2) * digits
    unit = max(1, legs) * start.held_segments * max(usual, _FLOWS_OF_A_FIXED_GRID * settings.fixed_points)
    reserve = _RESERVE * min(settings.effort, _EFFORT_OF_A_RESERVE) * unit
    return Solver(settings, group, settings.effort * unit, on_flow=on_flow, reserve=reserve)
