"""The whole algorithm, from a request to a torus.

1. The request is checked against its model, and becomes a `Study`. Its family lists rows of tori.
2. Each torus of a row is grown from a periodic orbit, in the autonomous model: `grow`.
3. That circular torus is lifted to the forced model: `lift`.
4. If that fails, the furthest torus on its way is sought. If it was asked for alone, some requests nearby are tried
   too, so as to name one that works.

Stages 2 and 3 each go through the family's candidates, in `first_success`. A campaign calls the same two stages, on
all the ranks of a group together, and stores what they give.
"""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from hpctori.compute import nearby
from hpctori.compute.endings import after_a_bold_try, as_torus, failure_for, with_reach
from hpctori.compute.growth import Grown, Growth, walk
from hpctori.compute.routes import Origin, Routes
from hpctori.compute.study import Study
from hpctori.errors import Caller, Failure, Finding, Outcome, shortfalls
from hpctori.families.rows import Candidate, Row
from hpctori.method.iterate import Iterate
from hpctori.models.model import Model
from hpctori.report.advice import advice
from hpctori.request.request import Request
from hpctori.runtime.parallel.group import SERIAL, Group
from hpctori.solver.budget import is_promising
from hpctori.solver.room import refuse_too_large_a_grid
from hpctori.solver.verification import Verified
from hpctori.torus import Torus

log = logging.getLogger(__name__)

# No fallback escapes these.
_FINAL = (Outcome.ROUND_OFF, Outcome.OUT_OF_RANGE)


class Unreached(Failure):
    """No candidate has succeeded. The finding is that of this one."""

    def __init__(self, finding: Finding, candidate: Candidate) -> None:
        super().__init__(finding.cause, found=finding)
        self.candidate = candidate


def _tries(stage: Growth | Routes, candidates: Sequence[Candidate]) -> list[Candidate]:
    asked = [candidate for candidate in candidates if candidate.moves == candidates[0].moves]
    tries = list(candidates)
    if len(candidates) > 1:
        tries = [replace(candidate, brief=True) for candidate in candidates]
        tries += [own for own in asked if stage.effort(own) > stage.effort(replace(own, brief=True))]
    return tries + [bold for own in asked if stage.effort(bold := replace(own, bold=True))]


def first_success(
    stage: Growth | Routes, candidates: Sequence[Candidate], resumed: Candidate | None = None
) -> tuple[Candidate, Verified]:
    """Try each candidate briefly. Those that are no fallback are then tried in earnest if they have only run out of
    effort, and boldly if a resonance has only just stopped them.

    If all fail, it raises the finding of the last one that is no fallback, with a list of all that was `tried`.
    """
    tries, tried = _tries(stage, candidates), []

    def ending(candidate: Candidate) -> Verified | Finding:
        try:
            return stage.reach(candidate)
        except Failure as failure:
            log.debug("%s fails: %s", candidate, failure.finding)
            return failure.found

    # Those before it have failed. They are tried again only if it fails too, for the sake of their findings.
    if resumed in tries and isinstance(of_resumed := ending(resumed), Verified):
        return resumed, of_resumed
    failures: dict[int, tuple[Finding, Candidate]] = {}
    for candidate in tries:
        place = candidates.index(replace(candidate, brief=False, bold=False))
        before, by = failures.get(place, (None, candidate))
        if before and not (is_promising(before) if candidate.bold else before.cause == Outcome.EFFORT_LIMIT):
            continue  # it would take the same path
        if isinstance(end := of_resumed if candidate == resumed else ending(candidate), Verified):
            return candidate, end
        tried.append(vars(candidate) | {"cause": end.cause})
        if candidate.moves == candidates[0].moves:
            failures[place] = (after_a_bold_try(before, end), by) if before and candidate.bold else (end, candidate)
            if end.cause in _FINAL:
                break
    finding, by = failures[max(failures)]
    raise Unreached(finding.adding(tried=tried) if len(tried) > 1 else finding, by)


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


def lift(
    routes: Routes, on_verdict: Callable[[Finding], None] = lambda _: None
) -> tuple[Candidate | Finding, Verified]:
    """A candidate and its lifted torus, whose moves `routes` then has. Or else a finding and the furthest torus."""
    try:
        return first_success(routes, routes.candidates, routes.saved and routes.saved.candidate)
    except Unreached as failure:
        on_verdict(failure.found)
        furthest = routes.furthest(failure.candidate)
        return with_reach(failure.found, furthest, routes.study.problem), furthest


def _routes(study: Study, row: Row, on_flow: Callable[[float], None] = lambda _: None) -> Routes | Finding:
    ((_, candidate, circular),) = grow(study, row, study.settings.effort, on_flow=on_flow)
    if isinstance(circular, Finding):
        return circular
    origin = Origin(circular, row.index, row.values[0], candidate)
    return Routes(study, origin, study.settings.effort, on_flow=on_flow, keeps_furthest=True)


def succeeds(study: Study, on_flow: Callable[[float], None]) -> bool:
    with suppress(Unreached):
        if isinstance(routes := _routes(study, study.only_row(), on_flow), Routes):
            return not first_success(routes, routes.candidates)[1].rough_bundles
    return False


def compute(request: Request, model: Model | None, caller: Caller) -> Torus:
    """One torus, in memory. The advice after a failure keeps to the options that the `caller` has."""
    study = Study(request, model)
    refuse_too_large_a_grid(study.settings, study.model.dimension)
    study.warn()
    furthest, routes = None, _routes(study, study.only_row(warn=True))
    if isinstance(routes, Routes):
        end, torus = lift(routes)
        context = request.solver, request.system.units, routes.origin.torus.iterate.energy()
        if isinstance(end, Candidate):
            routes.warn_of_moves(torus)
            return as_torus(torus, *context, routes.moves)
        finding, furthest = end, as_torus(torus, *context, shortfalls(torus.iterate.parameters, study.problem.target))
    else:
        finding = routes
    hint = advice(finding, request.as_data())
    with suppress(KeyboardInterrupt):  # which then ends only the search
        hint += nearby.success(study, finding, furthest.parameters if furthest else {}, caller, succeeds)
    raise failure_for(finding, furthest, study.problem, hint)
