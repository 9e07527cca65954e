"""The public functions that compute. docs/api.md shows them at work."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from hpctori.campaign.config import parse_config
from hpctori.campaign.job import JobOptions, run_job
from hpctori.campaign.planning import study_in_file
from hpctori.campaign.single import SINGLE_EFFORT, compute_in_memory, given
from hpctori.campaign.study import Study, check_three_body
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
from hpctori.parallel.failing import abort_on_uncaught_errors, failing_together
from hpctori.parallel.group import SERIAL, Group
from hpctori.parallel.launch import world
from hpctori.parallel.stopping import StopRequest
from hpctori.store.folder import Folder
from hpctori.store.result import Result
from hpctori.torus import Torus
from hpctori.validation.backends import backend_named
from hpctori.validation.report import check_torus


def _one(model: Model | str, system: dict[str, Any], family: dict[str, Any], solver: dict[str, Any]) -> Torus:
    model = load_model(model)
    config = {"system": system | {"model": model.name}, "family": family, "solver": {"effort": SINGLE_EFFORT} | solver}
    return compute_in_memory(Study(parse_config(config), model))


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
    **solver: Any,
) -> Torus:
    """A torus around L1 or L2, at a given period or energy. Other keywords are keys of a config's [solver]."""
    if system is None and mu is None and model in ("circular", "elliptic"):
        system = "sun-earth"
    kind = given(kind=family, point=point, branch=branch, rho=rho, period=period, energy=energy)
    return _one(model, given(name=system, mu=mu, eccentricity=eccentricity), kind, solver)


def torus_from_orbit(
    model: Model | str,
    state: Sequence[float],
    period: float,
    *,
    amplitude: float | None = None,
    rho: float | None = None,
    parameters: Mapping[str, float] | None = None,
    **solver: Any,
) -> Torus:
    """A torus around a periodic orbit of the model's autonomous limit, lifted to `parameters`."""
    family = given(kind="orbit", state=list(state), orbit_period=period, amplitude=amplitude, rho=rho)
    return _one(model, {"parameters": load_model(model).values(parameters)}, family, solver)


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


def torus_from_catalogue(
    path: str | Path, row: int, *, amplitude: float, eccentricity: float = 0.0, **solver: Any
) -> Torus:
    """A torus around an orbit of a file from JPL's catalogue. Rows count from 1."""
    orbit = read_orbit(Path(path), row)
    parameters = {"mu": orbit.mu, "e": eccentricity}
    return torus_from_orbit(
        "elliptic", orbit.state.tolist(), orbit.period, amplitude=amplitude, parameters=parameters, **solver
    )


def _settings(solver: Mapping[str, Any]) -> Settings:
    return parse_config({"system": {}, "family": {"rho": 0.1, "tori": 1}, "solver": solver}).solver


def continue_torus(torus: Torus, parameters: Mapping[str, float], **solver: Any) -> Torus:
    """The torus with the same frequencies at other values of the parameters, which move in the order given."""
    target, settings = (
        torus.model.values(torus.parameters | dict(parameters)),
        _settings({"effort": SINGLE_EFFORT} | solver),
    )
    if is_shipped(torus.model):
        check_three_body(target)
    start, legs = with_fresh_normals(torus.iterate, settings), {name: target[name] for name in parameters}
    work = Solver(settings, budget=budget(start, len(legs), settings))
    verified = lift(Waypoint([start], settings.first_step), legs, frequencies_of(start), work)
    return Torus(verified.iterate, verified.torus_error, verified.bundle_error)


def run(
    config: str | Path | Mapping[str, Any],
    folder: str | Path,
    *,
    model: Model | None = None,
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
        if isinstance(config, Mapping):
            data = ({"system": {"model": model.name}} if model else {}) | dict(config)
            study = everyone.together(lambda: Study(parse_config(data), model))
        else:
            study = study_in_file(Path(config), model, everyone)
        restart = ("hpctori", "resume", place.path) if is_shipped(study.model) else None
        run_job(study, place, JobOptions(everyone, group_size, None, retry_effort, stop, progress, restart))
        return everyone.on_leader(lambda: Result(folder)).with_model(study.model)


def _world() -> Group:
    if world().size > 1:
        abort_on_uncaught_errors(world())
    return world()


def rank() -> int:
    """This process's rank under mpiexec or srun, and 0 on its own: for work that only one of them should do."""
    return _world().rank


def load(path: str | Path, model: Model | str | None = None) -> Result:
    """Open a run's folder or an .h5 file. A torus of your own model needs `model` for whatever takes its flow."""
    return Result(path, None if model is None else load_model(model))


def validate(
    torus: Torus, *, tolerance: float = 1e-9, solver: str = "scipy", dense_memory: float = 1.5
) -> dict[str, Any]:
    """What `hpctori validate --json` reports for one torus. `dense_memory` is in GB."""
    group = _world() if solver == "petsc" else SERIAL
    with failing_together(group):
        return check_torus(
            torus, tolerance, 1e4 * tolerance, backend_named(solver, group), 1e9 * dense_memory
        ).as_data()
