"""One torus in memory: from a request, or by continuing another torus."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from math import nan

from hpctori.advice import remedy
from hpctori.errors import Failure, InputError
from hpctori.families.family import Family
from hpctori.families.rows import Quantity, Row
from hpctori.method.holds import frequencies_of
from hpctori.models.model import Model
from hpctori.models.registry import is_shipped
from hpctori.models.systems import Units, system_with
from hpctori.outcomes import Outcome
from hpctori.request.request import Request
from hpctori.request.stages import Lifting, grow
from hpctori.request.study import Study, require_grid_angles
from hpctori.request.system import check_three_body
from hpctori.solver.budget import lift_budget
from hpctori.solver.continuation import Waypoint
from hpctori.solver.lift import lift
from hpctori.solver.settings import Settings
from hpctori.solver.smoothing import with_fresh_normals
from hpctori.solver.solver import Solver
from hpctori.torus import Provenance, Torus, with_vetted_model

log = logging.getLogger(__name__)


def compute(request: Request, model: Model | None = None) -> Torus:
    """Find the periodic orbit, grow the circular torus from a seed around it, and lift that."""
    study, effort = Study(request, model), request.solver.effort
    study.warn()
    row = _only_row(study.family)

    ((_, _, circular),) = grow(study, row, effort)
    if isinstance(circular, Failure):
        advice = remedy(Outcome.NO_CIRCULAR_TORUS, request.as_data(), detail=circular.cause)
        raise Failure(circular.outcome, circular.detail, advice)

    amplitude = row.values[0] if row.quantity == Quantity.AMPLITUDE else None
    try:
        lifted = Lifting(study, circular.iterate, amplitude, effort).run()
    except Failure as failure:
        raise Failure(failure.outcome, failure.detail, remedy(failure.outcome, request.as_data())) from None
    provenance = Provenance(request.solver.model_dump(mode="json"), request.system.units, circular.iterate.energy())
    # Without its normals, as a stored torus is, so that both continue alike.
    return Torus(replace(lifted.iterate, normals=None), lifted.torus_error, lifted.bundle_error, provenance)


def _only_row(family: Family) -> Row:
    spans = [family.span(row) for row in range(family.row_count)]
    family.warn_of_rows(spans)
    values = family.values(spans)
    if (count := sum(map(len, values))) != 1:
        raise InputError(f"this asks for {count} tori; use hpctori.run for a family")
    row = next(row for row in range(len(spans)) if values[row])
    return family.row(row, spans[row].rhos, values[row])


def continued(torus: Torus, parameters: Mapping[str, float], settings: Settings) -> Torus:
    """The torus with the same frequencies at other values of these parameters, which move in the order given."""
    target = torus.model.values(torus.parameters | dict(parameters))
    require_grid_angles(settings, len(torus.grid))
    if is_shipped(torus.model):
        check_three_body(target)
    torus, warnings = with_vetted_model(torus, target)
    if settings.segments not in (None, torus.segments):
        warnings.append(f"segments={settings.segments} has no effect: the torus keeps its {torus.segments}")
    for warning in warnings:
        log.warning("%s", warning)
    start, legs = with_fresh_normals(torus.iterate, settings), {name: target[name] for name in parameters}
    solver = Solver(settings, budget=lift_budget(start, len(legs), settings))
    try:
        verified = lift(Waypoint([start], settings.first_step), legs, frequencies_of(start), solver)
    except Failure as failure:
        advice = remedy(failure.outcome, {"solver": settings.model_dump(mode="json")})
        raise Failure(failure.outcome, failure.detail, advice) from None
    end = Torus(verified.iterate, verified.torus_error, verified.bundle_error)
    return replace(end, provenance=_carried_over(torus, end, settings))


def _carried_over(start: Torus, end: Torus, settings: Settings) -> Provenance:
    """The units stay while the primaries are the same pair. The circular energy stays if only the forcing changes."""
    before, after, provenance = start.parameters, end.parameters, start.provenance
    moved = {name for name in after if after[name] != before[name]} - set(end.model.forcing)
    energy = nan if moved else provenance.circular_energy
    if not any(after[name] for name in end.model.forcing):
        energy = end.energy
    same_system = "mu" not in moved or system_with(before["mu"]) == system_with(after["mu"]) is not None
    return Provenance(settings.model_dump(mode="json"), provenance.units if same_system else Units(), energy)
