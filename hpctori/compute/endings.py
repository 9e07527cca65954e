"""What a user gets at the end of one computation: a Torus, or a Failure with its sentence."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from hpctori.errors import Failure, Finding, Move, warn
from hpctori.models.problem import Problem
from hpctori.models.systems import Units
from hpctori.report.sentences import how_far, note, sentence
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
    provenance = Provenance(solver, units, energy, verified.rough_bundles, detail, tuple(moves))
    return Torus(iterate, verified.torus_error, verified.bundle_error, provenance)


def with_reach(finding: Finding, furthest: Verified, legs: Mapping[str, float]) -> Finding:
    """A failed lift's finding, with the parameter in which it is stuck and the furthest value that was verified."""
    here = furthest.working.parameters
    left = [name for name, end in legs.items() if here[name] != end]
    parameter = finding.parameter or next(iter([*left, *reversed(list(legs))]), None)
    return finding.adding(stage="lift", parameter=parameter, reached=here[parameter] if parameter else None)


def failure_for(finding: Finding, furthest: Verified | None, problem: Problem, hint: str) -> Failure:
    detail = sentence(finding, problem.units.length_text)
    if furthest:
        detail += how_far({name: furthest.working.parameters[name] for name in problem.legs}, furthest.torus_error)
    return Failure(finding.cause, detail, hint, finding)
