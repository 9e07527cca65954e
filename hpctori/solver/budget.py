"""How much work a torus may take. Work is counted in trajectories of one segment, and effort scales the budgets."""

from hpctori.method.iterate import Iterate
from hpctori.solver.diagnosis import obstruction
from hpctori.solver.settings import Settings

# A family gives each torus an effort of 1. Whoever asks for a single torus needs that very one, and gets this much.
SINGLE_EFFORT = 30.0
# For one circular torus. It is large because the torus may lie a whole row away from the one before.
ROW_BUDGET = 3e6
# For a lift in the paper's study: two angles, two stored segments, and a tolerance of 1e-9, which is 7 digits of a
# torus of size 0.01. Doubling it lifts only a few more tori there.
_LIFT_BUDGET, _USUAL_DIGITS = 1e5, 7
# Each further angle multiplies the grid by about this.
_POINTS_IN_AN_ANGLE = 30.0
# On a grid that the user has fixed, the budget pays for at least this many flows.
_FLOWS_OF_A_FIXED_GRID = 30
# Frequencies within this share of a resonance's width are exactly on it.
_ON_A_RESONANCE = 1e-6


def circular_budget(effort: float) -> float:
    return ROW_BUDGET * max(1.0, effort)


def lift_budget(start: Iterate, legs: int, settings: Settings) -> float:
    """For a lift in `legs` parameters. More angles, more segments and more digits all need more trajectories."""
    angles = len(start.grid.shape)
    digits = max(1.0, (settings.digits / _USUAL_DIGITS) ** (angles + 1))
    usual = _LIFT_BUDGET * _POINTS_IN_AN_ANGLE ** max(0, angles - 2) * start.held_segments / 2 * digits
    # On a resonance, more effort only makes the failure slower.
    resonant = obstruction(start.rho, start.period, start.model.frequencies, reach=_ON_A_RESONANCE)
    return (
        (min(1.0, settings.effort) if resonant else settings.effort)
        * max(1, legs)
        * max(usual, _FLOWS_OF_A_FIXED_GRID * start.held_segments * settings.fixed_points)
    )
