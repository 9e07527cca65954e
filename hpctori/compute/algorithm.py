"""The whole algorithm, from a request to a torus.

1. The request is checked against its model, and becomes a `Study`. Its family lists rows of tori.
2. Each torus of a row is grown from a periodic orbit, in the autonomous model: `grow`.
3. That circular torus is lifted to the forced model: `lift`.
4. If a torus that was asked for alone has failed, some requests nearby are tried, so as to name one that works.

Stages 2 and 3 each go through the family's candidates, in `first_success`. A campaign calls the same two stages, on
all the ranks of a group together, and stores what they give.
"""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

from hpctori.compute import nearby
from hpctori.compute.endings import as_torus, failure_for, with_reach
from hpctori.compute.growth import Grown, Growth, walk
from hpctori.compute.routes import Origin, Routes
from hpctori.compute.study import Study
from hpctori.errors import Caller, Failure, Finding, Outcome
from hpctori.families.rows import Candidate, Row
from hpctori.method.iterate import Iterate
from hpctori.models.model import Model
from hpctori.report.advice import advice
from hpctori.request.request import Request
from hpctori.runtime.parallel.group import SERIAL, Group
from hpctori.solver.room import refuse_too_large_a_grid
from hpctori.solver.verification import Verified
from hpctori.torus import Torus

log = logging.getLogger(__name__)

# No fallback escapes these.
_FINAL = (Outcome.ROUND_OFF, Outcome.OUT_OF_RANGE)


def first_success(
    stage: Growth | Routes, candidates: Sequence[Candidate], resumed: Candidate | None = None
) -> tuple[Candidate, Verified]:
    """Try each candidate briefly, and then in earnest those that are no fallback and have only run out of effort.

    If all fail, it raises the finding of the last one that is no fallback, with a list of all that was `tried`.
    """
    asked = [candidate for candidate in candidates if candidate.moves == candidates[0].moves]
    tries = list(candidates)
    if len(candidates) > 1:
        tries = [replace(candidate, brief=True) for candidate in candidates]
        tries += [own for own in asked if stage.effort(own) > stage.effort(replace(own, brief=True))]
    findings: dict[int, Finding] = {}
    tried = []
    for candidate in tries[tries.index(resumed) if resumed in tries else 0 :]:
        place = candidates.index(replace(candidate, brief=False))
        if place in findings and findings[place].cause != Outcome.EFFORT_LIMIT:
            continue  # with more effort it would take the same path
        try:
            return candidate, stage.reach(candidate)
        except Failure as failure:
            log.debug("%s fails: %s", candidate, failure.finding)
            findings[place] = failure.found
            tried.append(vars(candidate) | {"cause": failure.cause})
        if candidates[place] in asked and findings[place].cause in _FINAL:
            break
    finding = findings[max((place for place in findings if candidates[place] in asked), default=place)]
    raise Failure.of(finding.adding(tried=tried) if len(tried) > 1 else finding)


def grow(
    study: Study,
    row: Row,
    effort: float,
    group: Group = SERIAL,
    known: Mapping[int, tuple[Candidate, Iterate]] | None = None,
    on_flow: Callable[[float], None] = lambda _: None,
) -> Iterator[Grown]:
    """The circular tori of a row, but for those that are `known`. The failures come last.

    They have the same candidates as their lifts, though they seldom need any but the first. [state-on-a-small-grid]
    """

    def reach(value: float, end: int, trail: Sequence[Iterate]) -> tuple[Candidate, Verified]:
        candidates = [replace(candidate, end=end) for candidate in study.family.candidates(row.index)]
        return first_success(Growth(study, row, value, trail, effort, group, on_flow), candidates)

    return walk(study.family, row, reach, known or {})


def lift(routes: Routes) -> tuple[Candidate, Verified]:
    """The lifted torus, whose moves `routes` then has. A failure says how far it got."""
    try:
        return first_success(routes, routes.candidates, routes.saved and routes.saved.candidate)
    except Failure as failure:
        raise Failure.of(with_reach(failure.found, routes.furthest, routes.study.problem.legs)) from None


def _solve(study: Study, row: Row, on_flow: Callable[[float], None]) -> tuple[Routes | None, Verified | Finding]:
    ((_, candidate, circular),) = grow(study, row, study.settings.effort, on_flow=on_flow)
    if isinstance(circular, Finding):
        return None, circular
    routes = Routes(
        study, Origin(circular, row.index, row.values[0], candidate), study.settings.effort, on_flow=on_flow
    )
    try:
        return routes, lift(routes)[1]
    except Failure as failure:
        return routes, failure.found


def succeeds(study: Study, on_flow: Callable[[float], None]) -> bool:
    _, end = _solve(study, study.only_row(), on_flow)
    return isinstance(end, Verified) and not end.rough_bundles


def compute(request: Request, model: Model | None, caller: Caller) -> Torus:
    """One torus, in memory. The advice after a failure keeps to the options that the `caller` has."""
    study = Study(request, model)
    refuse_too_large_a_grid(study.settings, study.model.dimension)
    study.warn()
    routes, end = _solve(study, study.only_row(warn=True), lambda _: None)
    if isinstance(end, Finding):
        furthest = routes.furthest if routes else None
        reached = furthest.working.parameters if furthest else {}
        hint = advice(end, request.as_data()) + nearby.success(study, end, reached, caller, succeeds)
        raise failure_for(end, furthest, study.problem, hint)
    assert routes is not None
    routes.warn_of_moves(end)
    return as_torus(end, request.solver, request.system.units, routes.origin.torus.iterate.energy(), routes.moves)
