"""What a user gets at the end of one computation: a Torus, or a Failure with its sentence."""

from collections.abc import Sequence
from dataclasses import replace

from hpctori.errors import Failure, Finding, Move, Outcome, warn
from hpctori.models.problem import Problem
from hpctori.models.systems import Units
from hpctori.report.advice import may_exist
from hpctori.report.sentences import how_far, note, sentence
from hpctori.solver.diagnostics import diagnostics
from hpctori.solver.settings import Settings
from hpctori.solver.verification import Verified
from hpctori.torus import Provenance, Torus


def as_torus(verified: Verified, settings: Settings, units: Units, energy: float, moves: Sequence[Move] = ()) -> Torus:
    """Without its normals, as a stored torus is, so that both continue alike. `energy` is its circular torus's."""
    if finding := verified.finding:
        warn(f"{finding.cause}: {sentence(finding)}")
    iterate = replace(verified.iterate, normals=None)
    known = iterate.model.known_units(iterate.parameters, units)
    detail, solver = note(moves, known.length_text), settings.model_dump(mode="json")
    figures = {} if verified.torsion is None else diagnostics(iterate, verified.torus_error, verified.torsion)
    provenance = Provenance(solver, units, energy, verified.rough_bundles, detail, tuple(moves), figures)
    return Torus(iterate, verified.torus_error, verified.bundle_error, provenance)


def after_a_bold_try(before: Finding, bold: Finding) -> Finding:
    """What stands of a resonance, when going on past it has failed too. It may have met another obstacle."""
    return bold if may_exist(bold) is False else before


def with_reach(finding: Finding, furthest: Verified, problem: Problem) -> Finding:
    """A failed lift's finding, with the parameter in which it is stuck and the furthest value that was verified."""
    here, legs = furthest.working.parameters, problem.legs
    left = [name for name, end in legs.items() if here[name] != end]
    parameter = finding.parameter or next(iter([*left, *reversed(list(legs))]), None)
    exists = may_exist(finding)
    if finding.cause == Outcome.BREAKDOWN and parameter and finding.estimate is not None:
        exists = abs(finding.estimate - problem.start[parameter]) > abs(legs[parameter] - problem.start[parameter])
    reached = here[parameter] if parameter else None
    return finding.adding(stage="lift", parameter=parameter, reached=reached, may_exist=exists)


def failure_for(finding: Finding, furthest: Torus | None, problem: Problem, hint: str) -> Failure:
    detail = sentence(finding, problem.units.length_text)
    if furthest:
        reached = {name: furthest.parameters[name] for name in problem.legs}
        detail += how_far(finding, reached, furthest.torus_error, problem.units.length_text)
    failure = Failure(finding.cause, detail, hint, finding)
    failure.furthest = furthest
    return failure
