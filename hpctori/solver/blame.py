"""A cause for a continuation that is stuck, where its steps have shown none."""

from hpctori.errors import Finding, Outcome
from hpctori.flow.maps import FINEST
from hpctori.method.iterate import Iterate
from hpctori.method.linearization import linearize
from hpctori.solver.obstacles import near_resonance
from hpctori.solver.selection import most_bent
from hpctori.solver.settings import Settings
from hpctori.solver.thresholds import MODES, OBSTACLES

_CAUSELESS = (Outcome.STEP_TOO_SMALL, Outcome.NO_CONVERGENCE, Outcome.UNVERIFIED)


def blamed(finding: Finding, last: Iterate) -> Finding:
    """A resonance that the `last` torus is very near, or one that stands out of its error. Or else the finding."""
    is_wrinkled = not last.has_real_pair and max(finding.further.get("grid", ()), default=0) >= Settings().max_grid / 2
    if finding.cause not in _CAUSELESS and not (finding.cause == Outcome.GRID_LIMIT and is_wrinkled):
        return finding
    if near := near_resonance(last):
        return near
    wave = most_bent(linearize(last, FINEST))
    if wave and wave.divisor < OBSTACLES.near and wave.bend > MODES.straight_bend:
        return Finding.of(Outcome.RESONANCE, reason="near-resonance", kappa=wave.kappa, divisor=wave.divisor)
    return finding


def blamed_in_a_row(finding: Finding, last: Iterate) -> Finding:
    """Where a row nears a separatrix, its resonances of high order grow until no step gets past them."""
    wave = most_bent(linearize(last, FINEST)) if finding.cause in _CAUSELESS else None
    if not wave or wave.divisor > OBSTACLES.near:
        return finding
    facts = {"kappa": wave.kappa, "divisor": wave.divisor, "last_period": last.period, "may_exist": wave.bend < 1}
    return Finding.of(Outcome.RESONANCE, reason="wrinkled-row", **facts)
