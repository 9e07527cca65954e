"""Continuing a finished torus to other parameters."""

from collections.abc import Mapping
from contextlib import suppress
from math import nan

from hpctori.compute.endings import as_torus, failure_for, with_reach
from hpctori.compute.nearby import short_of
from hpctori.compute.study import require_grid_angles
from hpctori.errors import Failure, warn
from hpctori.method.holds import frequencies_of
from hpctori.method.iterate import Iterate
from hpctori.method.reversal import halved
from hpctori.models.problem import Problem
from hpctori.models.systems import Units, system_with
from hpctori.report.advice import advice, way_out
from hpctori.solver.budget import lift_solver
from hpctori.solver.lift import Lift
from hpctori.solver.room import refuse_too_large_a_grid
from hpctori.solver.settings import Settings
from hpctori.solver.smoothing import with_fresh_normals
from hpctori.solver.symmetry import reversal_for
from hpctori.solver.verification import Verified
from hpctori.torus import Torus, with_vetted_model


def continued(torus: Torus, parameters: Mapping[str, float], settings: Settings) -> Torus:
    """The torus with the same frequencies at other values of these parameters, which move in the order given."""
    target = torus.model.values(torus.parameters | dict(parameters))
    require_grid_angles(settings, len(torus.grid))
    refuse_too_large_a_grid(settings, torus.model.dimension)
    if torus.model.primaries:
        torus.model.primaries.check(target)
    torus, warnings = with_vetted_model(torus, target)
    if settings.segments not in (None, torus.segments):
        warnings.append(f"segments={settings.segments} has no effect: the torus keeps its {torus.segments}")
    for warning in warnings:
        warn(warning)
    start, legs = with_fresh_normals(torus.iterate, settings), {name: target[name] for name in parameters}
    reversal = reversal_for(start, target, settings)
    start = halved(start, reversal) if reversal else start
    verified, holds = Verified(torus.iterate, torus.torus_error, torus.bundle_error, start), frequencies_of(start)
    lift = Lift(verified, legs, holds)
    try:
        end = lift.run(lift_solver(start, len(legs), settings))
    except Failure as failure:
        finding = with_reach(failure.found, furthest := lift.progress.anchor, legs)
        hint = advice(finding, {"solver": settings.model_dump(mode="json")})
        if furthest is not verified and (shorter := short_of(legs, furthest.working.parameters, start.parameters)):
            with suppress(Failure):
                Lift(verified, legs | shorter, holds).run(lift_solver(start, len(legs), settings))
                hint += way_out("parameters", legs | shorter)
        raise failure_for(finding, furthest, Problem(torus.model, torus.parameters, target, legs), hint) from None
    return as_torus(end, settings, *_carried_over(torus, end.iterate))


def _carried_over(start: Torus, end: Iterate) -> tuple[Units, float]:
    """The units stay while the primaries are the same pair. The circular energy stays if only the forcing changes."""
    before, after, provenance = start.parameters, end.parameters, start.provenance
    moved = {name for name in after if after[name] != before[name]} - set(end.model.forcing)
    energy = nan if moved else provenance.circular_energy
    same_system = "mu" not in moved or system_with(before["mu"]) == system_with(after["mu"]) is not None
    return provenance.units if same_system else Units(), energy if end.model.is_forced(after) else end.energy()
