"""The public functions that compute. docs/api.md shows them at work."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import nan
from os import PathLike
from pathlib import Path
from typing import Any

from hpctori import arguments
from hpctori.advice import remedy
from hpctori.campaign.config import parse_config
from hpctori.campaign.job import JobOptions, run_job
from hpctori.campaign.planning import study_in_file
from hpctori.campaign.single import SINGLE_EFFORT, compute_in_memory, given
from hpctori.campaign.study import Study, check_three_body
from hpctori.errors import Failure, InputError
from hpctori.families.catalogue import read_orbit
from hpctori.flow.cache import prepare_compiler
from hpctori.method.continuation import Waypoint
from hpctori.method.holds import frequencies_of
from hpctori.method.lift import budget, lift
from hpctori.method.settings import Settings
from hpctori.method.smoothing import with_fresh_normals
from hpctori.method.solver import Solver
from hpctori.models.model import Model
from hpctori.models.registry import is_shipped, load_model
from hpctori.models.systems import GREATEST_UNIT, LEAST_UNIT, Units, system_with
from hpctori.parallel.failing import abort_on_uncaught_errors, failing_together
from hpctori.parallel.group import SERIAL, Group
from hpctori.parallel.launch import world
from hpctori.parallel.stopping import StopRequest
from hpctori.store.folder import Folder
from hpctori.store.result import Result
from hpctori.torus import Provenance, Torus, a_torus, with_vetted_model
from hpctori.validation.backends import backend_named
from hpctori.validation.report import check_torus

log = logging.getLogger(__name__)

_SOLVER_KEYS = tuple(Settings.model_fields)
_a_model = arguments.instance(Model | str | PathLike, "a Model, or the name of one")
_values = arguments.named(arguments.number())
_a_unit = arguments.number(LEAST_UNIT, GREATEST_UNIT)
_a_state = arguments.several(arguments.number())


def _loaded(model: Any) -> Model:
    return load_model(model if isinstance(_a_model(model), Model) else str(model))


def _one(model: Model | str, system: dict[str, Any], family: dict[str, Any], solver: dict[str, Any]) -> Torus:
    model = load_model(model)
    config = {"system": system | {"model": model.name}, "family": family, "solver": {"effort": SINGLE_EFFORT} | solver}
    return compute_in_memory(Study(parse_config(config), model))


@arguments.checked(*_SOLVER_KEYS, family=arguments.choice("lissajous", "quasi-halo"), model=_loaded)
def compute_torus(
    system: str | None = None,
    *,
    rho: float,
    period: float | None = None,
    energy: float | None = None,
    mu: float | None = None,
    eccentricity: float | None = None,
    point: str = "L1",
    family: str = "lissajous",
    branch: str = "north",
    model: str = "elliptic",
    length_km: float | None = None,
    time_s: float | None = None,
    **solver: Any,
) -> Torus:
    """A torus around L1 or L2, at a given period or energy. Other keywords are keys of a config's [solver]."""
    if system is None and mu is None and load_model(model).name in ("circular", "elliptic"):
        system = "sun-earth"
    kind = given(kind=family, point=point, branch=branch, rho=rho, period=period, energy=energy)
    return _one(
        model, given(name=system, mu=mu, eccentricity=eccentricity, length_km=length_km, time_s=time_s), kind, solver
    )


@arguments.checked(*_SOLVER_KEYS, model=_loaded, state=_a_state, period=arguments.positive, parameters=_values)
def torus_from_orbit(
    model: Model | str,
    state: Sequence[float],
    period: float,
    *,
    amplitude: float | None = None,
    rho: float | None = None,
    parameters: Mapping[str, float] | None = None,
    length_km: float | None = None,
    time_s: float | None = None,
    **solver: Any,
) -> Torus:
    """A torus around a periodic orbit of the model's autonomous limit, lifted to `parameters`."""
    family = given(kind="orbit", state=list(state), orbit_period=period, amplitude=amplitude, rho=rho)
    system = given(parameters=load_model(model).values(parameters), length_km=length_km, time_s=time_s)
    return _one(model, system, family, solver)


@arguments.checked(*_SOLVER_KEYS, model=_loaded, state=_a_state, orbit_size=arguments.positive, parameters=_values)
def torus_from_equilibrium(
    model: Model | str,
    state: Sequence[float],
    *,
    orbit_size: float,
    amplitude: float | None = None,
    mode: int = 0,
    rho: float | None = None,
    parameters: Mapping[str, float] | None = None,
    **solver: Any,
) -> Torus:
    """A torus around a Lyapunov orbit of the equilibrium near `state`. Modes count from 0, by rising frequency."""
    family = given(
        kind="equilibrium", state=list(state), orbit_size=orbit_size, amplitude=amplitude, mode=mode, rho=rho
    )
    return _one(model, {"parameters": load_model(model).values(parameters)}, family, solver)


@arguments.checked(
    *_SOLVER_KEYS,
    path=arguments.path,
    row=arguments.whole(),
    eccentricity=arguments.number(),
    length_km=_a_unit,
    time_s=_a_unit,
)
def torus_from_catalogue(
    path: str | Path,
    row: int,
    *,
    amplitude: float,
    eccentricity: float = 0.0,
    length_km: float | None = None,
    time_s: float | None = None,
    **solver: Any,
) -> Torus:
    """A torus around an orbit of a file from JPL's catalogue, with that file's units. Rows count from 1."""
    orbit = read_orbit(Path(path), row)
    return torus_from_orbit(
        "elliptic",
        orbit.state.tolist(),
        orbit.period,
        amplitude=amplitude,
        parameters={"mu": orbit.mu, "e": eccentricity},
        **orbit.units.updated(Units(length_km, time_s)).as_keys() | solver,
    )


def _settings(solver: Mapping[str, Any]) -> Settings:
    return parse_config({"system": {}, "family": {"rho": 0.1, "tori": 1}, "solver": solver}).solver


def _continued(start: Torus, end: Torus, settings: Settings) -> Provenance:
    """The units hold for one pair of primaries, and the circular energy while only the forcing changes."""
    before, after, provenance = start.parameters, end.parameters, start.provenance
    moved = {name for name in after if after[name] != before[name]} - set(end.model.forcing)
    energy = nan if moved else provenance.circular_energy
    if not any(after[name] for name in end.model.forcing):
        energy = end.energy
    same_system = "mu" not in moved or system_with(before["mu"]) == system_with(after["mu"]) is not None
    return Provenance(settings.model_dump(mode="json"), provenance.units if same_system else Units(), energy)


@arguments.checked(*_SOLVER_KEYS, torus=a_torus, parameters=_values)
def continue_torus(torus: Torus, parameters: Mapping[str, float], **solver: Any) -> Torus:
    """The torus with the same frequencies at other values of the parameters, which move in the order given."""
    target = torus.model.values(torus.parameters | dict(parameters))
    settings = _settings({"effort": SINGLE_EFFORT} | solver)
    if settings.grid is not None and len(settings.grid) != len(torus.grid):
        raise InputError(f"the grid needs {len(torus.grid)} sizes, one for each angle of the generator")
    if is_shipped(torus.model):
        check_three_body(target)
    torus, warnings = with_vetted_model(torus, target)
    if settings.segments not in (None, torus.segments):
        warnings.append(f"segments={settings.segments} has no effect: the torus keeps its {torus.segments}")
    for warning in warnings:
        log.warning("%s", warning)
    start, legs = with_fresh_normals(torus.iterate, settings), {name: target[name] for name in parameters}
    work = Solver(settings, budget=budget(start, len(legs), settings))
    try:
        verified = lift(Waypoint([start], settings.first_step), legs, frequencies_of(start), work)
    except Failure as failure:
        advice = remedy(failure.cause, {"solver": settings.model_dump(mode="json")})
        raise Failure(failure.cause, failure.detail, advice) from None
    end = Torus(verified.iterate, verified.torus_error, verified.bundle_error)
    return replace(end, provenance=_continued(torus, end, settings))


@arguments.checked(
    config=arguments.either(arguments.instance(Mapping, "a dictionary"), arguments.path),
    folder=arguments.path,
    model=_a_model,
    group_size=arguments.whole(1),
    max_time=arguments.number(infinite=True),
    retry_effort=arguments.number(0),
    progress=arguments.flag,
)
def run(
    config: str | Path | Mapping[str, Any],
    folder: str | Path,
    *,
    model: Model | str | None = None,
    group_size: int = 1,
    max_time: float | None = None,
    retry_effort: float | None = None,
    progress: bool = False,
) -> Result:
    """Compute or resume a study in `folder`, as `hpctori run` does.

    Under MPI, every rank calls this. An error is then raised on all of them, or else it ends the job.
    """
    everyone, stop, place = _world(), StopRequest(max_time), Folder(Path(folder))
    with stop.listening(), failing_together(everyone):
        if everyone.size > 1:
            prepare_compiler()
        own = None if model is None else everyone.together(lambda: _loaded(model))
        if isinstance(config, Mapping):
            data = ({"system": {"model": own.name}} if own else {}) | dict(config)
            study = everyone.together(lambda: Study(parse_config(data), own))
        else:
            study = study_in_file(Path(config), own, everyone)
        restart = ("hpctori", "resume", place.path) if is_shipped(study.model) else None
        run_job(study, place, JobOptions(everyone, group_size, None, retry_effort, stop, progress, restart))
        return everyone.on_leader(lambda: Result(folder)).with_model(study.model)


def _world() -> Group:
    if world().size > 1:
        abort_on_uncaught_errors(world())
    return world()


@arguments.checked()
def rank() -> int:
    """This process's rank under mpiexec or srun, and 0 on its own: for work that only one of them should do."""
    return _world().rank


@arguments.checked(path=arguments.path, model=_loaded)
def load(path: str | Path, model: Model | str | None = None) -> Result:
    """Open a run's folder or an .h5 file. A torus of your own model needs `model` for whatever takes its flow."""
    return Result(path, None if model is None else load_model(model))


@arguments.checked(
    torus=a_torus,
    tolerance=arguments.positive,
    solver=arguments.choice("scipy", "petsc"),
    dense_memory=arguments.number(0, infinite=True),
)
def validate(
    torus: Torus, *, tolerance: float = 1e-9, solver: str = "scipy", dense_memory: float = 1.5
) -> dict[str, Any]:
    """What `hpctori validate --json` reports for one torus. `dense_memory` is in GB."""
    group = _world() if solver == "petsc" else SERIAL
    with failing_together(group):
        return check_torus(
            torus, tolerance, 1e4 * tolerance, backend_named(solver, group), 1e9 * dense_memory
        ).as_data()
