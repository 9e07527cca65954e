"""Where the next attempt of a lift should end. `here` is the anchor's value of the parameter, and `aim` the last aim.

An attempt is `final` if the verdict is known, and it only serves to report how far the torus gets.
"""

from math import nan

from hpctori.errors import Finding
from hpctori.solver.targets import ParameterTarget

# After a success the stride grows by this factor.
_GROWTH = 1.5
# After a failure it shrinks by the first factor. Before a resonance it shrinks by at least the second.
_CUT, _LEAST_CUT = 0.5, 0.75
# Near a breakdown a torus costs too much to verify, so the final attempt goes only this share of the way there.
_SHORT_OF_A_BREAKDOWN = 0.75
# A final attempt stops where the resonance in the way has this bend.
_EASY_BEND = 0.06
# An attempt must add the first share to the way that the lift has come, and a final one the second. Any must cover
# the third share of the whole way.
_LEAST_STRIDE, _LEAST_FINAL_STRIDE, _LEAST_OF_THE_WHOLE = 0.04, 0.25, 2e-3


def after_a_success(here: float, aim: float, leg: ParameterTarget) -> float:
    """NaN for the target."""
    stride = _GROWTH * (aim - here)
    return aim + stride if abs(stride) < abs(leg.end - aim) else nan


def after_a_failure(here: float, aim: float, leg: ParameterTarget, finding: Finding) -> float:
    share = _CUT
    if finding.kappa and finding.bend:
        # The k-th harmonic in the external angles grows as the k-th power of the forcing.
        power = max(1, abs(finding.kappa[-1])) if here == leg.origin else 1
        share = min(_LEAST_CUT, (_EASY_BEND / finding.bend) ** (1 / power))
    return here + share * (aim - here)


def before_a_breakdown(here: float, last_sketch: float) -> float:
    return here + _SHORT_OF_A_BREAKDOWN * (last_sketch - here)


def is_worth_trying(here: float, aim: float, leg: ParameterTarget, *, final: bool) -> bool:
    least = (_LEAST_FINAL_STRIDE if final else _LEAST_STRIDE) * abs(here - leg.origin)
    return abs(aim - here) > max(least, _LEAST_OF_THE_WHOLE * abs(leg.end - leg.origin))
