"""One torus in memory: from a request, or by continuing another torus."""

import logging
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from math import nan

from hpctori.advice import how_far, remedy
from hpctori.errors import Failure
from hpctori.method.holds import frequencies_of
from hpctori.method.iterate import Iterate
from hpctori.method.reversal import halved
from hpctori.models.model import Model
from hpctori.models.registry import is_shipped
from hpctori.models.systems import Units, system_with
from hpctori.outcomes import Outcome
from hpctori.request.lifting import Lifting, Origin
from hpctori.request.nearby import nearby_success, short_of, tried
from hpctori.request.request import Request
from hpctori.request.stages import grow, only_row
from hpctori.request.study import Study, require_grid_angles
from hpctori.request.system import check_three_body
from hpctori.solver.budget import lift_solver
from hpctori.solver.lift import Lift
from hpctori.solver.room import refuse_too_large_a_grid
from hpctori.solver.settings import Settings
from hpctori.solver.smoothing import with_fresh_normals
from hpctori.solver.solver import Solver
from hpctori.solver.symmetry import reversal_for
from hpctori.solver.verification import Verified
from hpctori.torus import Provenance, Torus, with_vetted_model

log = logging.getLogger(__name__)


def compute(request: Request, model: Model | None = None) -> Torus:
    """Find the periodic orbit, grow the circular torus from a seed around it, and lift that."""
    study, effort = Study(request, model), request.solver.effort
    refuse_too_large_a_grid(study.settings, study.model.dimension)
    study.warn()
    row = only_row(study.family, warn=True)

    ((_, entrance, circular),) = grow(study, row, effort)
    if isinstance(circular, Failure):
        advice = remedy(Outcome.NO_CIRCULAR_TORUS, request.as_data(), detail=f"{circular.cause}: {circular.detail}")
        raise Failure(circular.outcome, circular.detail, advice + nearby_success(study, circular, {}))

    lifting = Lifting(study, Origin(circular, row.index, row.values[0], entrance), effort)
    try:
        lifted = lifting.run()
    except Failure as failure:
        anchor = lifting.furthest
        advice = remedy(failure.outcome, request.as_data(), detail=failure.detail)
        advice += nearby_success(study, failure, anchor.working.parameters)
        raise Failure(failure.outcome, failure.detail + _how_far(anchor, study.problem.legs), advice) from None
    lifting.warn(lifted)
    provenance = Provenance(request.solver.model_dump(mode="json"), request.system.units, circular.iterate.energy())
    return _as_torus(lifted, replace(provenance, detail=lifting.detail))


def _how_far(anchor: Verified, legs: Mapping[str, float]) -> str:
    return how_far({name: anchor.working.parameters[name] for name in legs}, anchor.torus_error)


def _as_torus(verified: Verified, provenance: Provenance) -> Torus:
    """Without its normals, as a stored torus is, so that both continue alike."""
    if verified.rough_bundles:
        log.warning("%s: %s", Outcome.ROUGH_BUNDLES, verified.shortfall)
    provenance = replace(provenance, rough_bundles=verified.rough_bundles)
    return Torus(replace(verified.iterate, normals=None), verified.torus_error, verified.bundle_error, provenance)


def continued(torus: Torus, parameters: Mapping[str, float], settings: Settings) -> Torus:
    """The torus with the same frequencies at other values of these parameters, which move in the order given."""
    target = torus.model.values(torus.parameters | dict(parameters))
    require_grid_angles(settings, len(torus.grid))
    refuse_too_large_a_grid(settings, torus.model.dimension)
    if is_shipped(torus.model):
        check_three_body(target)
    torus, warnings = with_vetted_model(torus, target)
    if settings.segments not in (None, torus.segments):
        warnings.append(f"segments={settings.segments} has no effect: the torus keeps its {torus.segments}")
    for warning in warnings:
        log.warning("%s", warning)
    start, legs = with_fresh_normals(torus.iterate, settings), {name: target[name] for name in parameters}
    reversal = reversal_for(start, target, settings)
    start = halved(start, reversal) if reversal else start
    verified = Verified(torus.iterate, torus.torus_error, torus.bundle_error, start)

    def lift_to(ends: Mapping[str, float]) -> tuple[Lift, Solver]:
        return Lift(verified, ends, frequencies_of(start)), lift_solver(start, len(legs), settings)

    lift, solver = lift_to(legs)
    try:
        end = lift.run(solver)
    except Failure as failure:
        anchor = lift.progress.anchor
        advice = remedy(failure.outcome, {"solver": settings.model_dump(mode="json")}, detail=failure.detail)
        shorter = short_of(legs, anchor.working.parameters, start.parameters)
        if anchor is not verified and shorter:
            with suppress(Failure):
                Lift.run(*lift_to(legs | shorter))
                advice += tried("parameters", legs | shorter)
        raise Failure(failure.outcome, failure.detail + _how_far(anchor, legs), advice) from None
    return _as_torus(end, _carried_over(torus, end.iterate, settings))


def _carried_over(start: Torus, end: Iterate, settings: Settings) -> Provenance:
    """The units stay while the primaries are the same pair. The circular energy stays if only the forcing changes."""
    before, after, provenance = start.parameters, end.parameters, start.provenance
    moved = {name for name in after if after[name] != before[name]} - set(end.model.forcing)
    energy = nan if moved else provenance.circular_energy
    if not end.model.is_forced(after):
        energy = end.energy()
    same_system = "mu" not in moved or system_with(before["mu"]) == system_with(after["mu"]) is not None
    return Provenance(settings.model_dump(mode="json"), provenance.units if same_system else Units(), energy)
