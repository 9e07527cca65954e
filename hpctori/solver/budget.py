"""How much work a torus may take. Work is counted in trajectories of one segment, and effort scales the budgets."""

from collections.abc import Callable

from hpctori.errors import Finding
from hpctori.method.iterate import Iterate
from hpctori.runtime.parallel.group import SERIAL, Group
from hpctori.solver.settings import Settings
from hpctori.solver.solver import Solver
from hpctori.solver.thresholds import BUDGET


def more_digits(settings: Settings, power: int) -> float:
    """How many times more points than usual the tolerance asks for, in so many angles."""
    return max(1.0, (settings.digits / BUDGET.usual_digits) ** power)


def lift_solver(
    start: Iterate,
    legs: int,
    settings: Settings,
    group: Group = SERIAL,
    on_flow: Callable[[float], None] = lambda _: None,
    *,
    goes_close: bool = False,
) -> Solver:
    """With the budget for a lift in `legs` parameters. More angles, segments and digits all need more trajectories."""
    angles = len(start.grid.shape)
    usual = max(1, legs) * start.held_segments * BUDGET.lift * more_digits(settings, angles + 1)
    fixed = max(1, legs) * start.held_segments * BUDGET.flows_of_a_fixed_grid * settings.fixed_points
    unit = max(usual * BUDGET.points_in_an_angle ** max(0, angles - 2), fixed)
    reserve = (
        BUDGET.reserve
        * min(settings.effort * (BUDGET.closer if goes_close else 1), BUDGET.effort_of_a_reserve)
        * max(usual, fixed)
    )
    return Solver(settings, group, settings.effort * unit, on_flow=on_flow, reserve=reserve, goes_close=goes_close)


def bold_effort(settings: Settings, effort: float) -> float:
    """For a lift that goes past the usual `max_bend`. It is 0 if the user has set another, or wants no extra effort."""
    is_wanted = effort > 1 and settings.max_bend == Settings().max_bend
    return min(BUDGET.bold_share * effort, BUDGET.bold_effort) if is_wanted else 0.0


def is_promising(finding: Finding) -> bool:
    """Whether that is likely to get past this failure."""
    return finding.reason == "bent" and (finding.bend or 0) <= BUDGET.promising_bend


def is_beyond_effort(finding: Finding) -> bool:
    """Whether a lift would end so at any effort: its only candidate has met a resonance that bends it far too much."""
    # A "text" comes from an older release, which may have judged otherwise.
    is_plain = finding.stage == "lift" and not {"tried", "text"} & finding.further.keys()
    return is_plain and finding.reason == "bent" and not is_promising(finding)
