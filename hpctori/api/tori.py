"""The public functions that compute one torus. docs/api.md shows them at work.

Each makes a request of its arguments, and hands it to `request.single`. Further keywords are keys of [solver].
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from hpctori import arguments
from hpctori.errors import InputError
from hpctori.families.amplitudes import of_one_torus
from hpctori.models.model import Model
from hpctori.models.registry import SHIPPED, a_model, load_model
from hpctori.models.systems import GREATEST_UNIT, LEAST_UNIT, Units
from hpctori.orbits.catalogue import read_orbit
from hpctori.request.options import family_keys, solver_settings, system_keys
from hpctori.request.request import Request
from hpctori.request.single import compute, continued
from hpctori.solver.settings import Settings
from hpctori.text import nearest
from hpctori.torus import Torus, a_torus

_SOLVER_KEYS = tuple(Settings.model_fields)
_values = arguments.named(arguments.number())
_a_unit = arguments.number(LEAST_UNIT, GREATEST_UNIT)
_a_state = arguments.several(arguments.number())


def shipped_model(name: str) -> str:
    if name.strip().lower() not in SHIPPED:
        raise InputError(f"unknown model {name!r}; {nearest(name, SHIPPED)} (for your own, write a config)")
    return name.strip().lower()


def libration_request(
    solver: Mapping[str, Any],
    *,
    system: str | None,
    mu: float | None,
    eccentricity: float | None,
    length_km: float | None,
    time_s: float | None,
    family: str | None,
    model: str = "elliptic",
    **keys: Any,
) -> Request:
    """For `compute_torus` and `hpctori torus`. `keys` are those of the kind of family."""
    if system is None and mu is None and model in ("circular", "elliptic"):
        system = "sun-earth"
    return Request(
        system=system_keys(
            name=system, mu=mu, eccentricity=eccentricity, model=model, length_km=length_km, time_s=time_s
        ),
        family=family_keys(kind=family, **keys),
        solver=solver_settings(solver),
    )


def catalogue_request(
    solver: Mapping[str, Any],
    path: Path,
    row: int,
    eccentricity: float | None,
    length_km: float | None,
    time_s: float | None,
    model: str = "elliptic",
    amplitude: Any = None,
    **keys: Any,
) -> Request:
    """For `torus_from_catalogue` and `hpctori torus --orbit`. The file gives mu, and the units that are not stated."""
    orbit = read_orbit(path, row)
    units = orbit.units.updated(Units(length_km, time_s))
    return Request(
        system=system_keys(mu=orbit.mu, eccentricity=eccentricity, model=model, **units.as_keys()),
        family=family_keys(
            kind="orbit", state=orbit.state, orbit_period=orbit.period, amplitude=of_one_torus(amplitude), **keys
        ),
        solver=solver_settings(solver),
    )


@arguments.checked(*_SOLVER_KEYS, family=arguments.choice("lissajous", "quasi-halo"), model=a_model)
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
    chosen = load_model(model)
    request = libration_request(
        solver,
        system=system,
        mu=mu,
        eccentricity=eccentricity,
        length_km=length_km,
        time_s=time_s,
        model=chosen.name,
        family=family,
        point=point,
        branch=branch,
        rho=rho,
        period=period,
        energy=energy,
    )
    return compute(request, chosen)


@arguments.checked(*_SOLVER_KEYS, model=a_model, state=_a_state, period=arguments.positive, parameters=_values)
def torus_from_orbit(
    model: Model | str,
    state: Sequence[float],
    period: float,
    *,
    amplitude: float | Sequence[float] | None = None,
    rho: float | None = None,
    parameters: Mapping[str, float] | None = None,
    length_km: float | None = None,
    time_s: float | None = None,
    **solver: Any,
) -> Torus:
    """A torus around a periodic orbit of the model's autonomous limit, lifted to `parameters`."""
    model = load_model(model)
    request = Request(
        system=system_keys(model=model.name, parameters=model.values(parameters), length_km=length_km, time_s=time_s),
        family=family_keys(kind="orbit", state=state, orbit_period=period, amplitude=of_one_torus(amplitude), rho=rho),
        solver=solver_settings(solver),
    )
    return compute(request, model)


@arguments.checked(*_SOLVER_KEYS, model=a_model, state=_a_state, orbit_size=arguments.positive, parameters=_values)
def torus_from_equilibrium(
    model: Model | str,
    state: Sequence[float],
    *,
    orbit_size: float,
    amplitude: float | Sequence[float] | None = None,
    mode: int = 0,
    rho: float | None = None,
    parameters: Mapping[str, float] | None = None,
    **solver: Any,
) -> Torus:
    """A torus around a Lyapunov orbit of the equilibrium near `state`. Modes count from 0, by rising frequency."""
    model = load_model(model)
    request = Request(
        system=system_keys(model=model.name, parameters=model.values(parameters)),
        family=family_keys(
            kind="equilibrium",
            state=state,
            orbit_size=orbit_size,
            amplitude=of_one_torus(amplitude),
            mode=mode,
            rho=rho,
        ),
        solver=solver_settings(solver),
    )
    return compute(request, model)


@arguments.checked(
    *_SOLVER_KEYS,
    path=arguments.path,
    row=arguments.whole(),
    model=a_model,
    eccentricity=arguments.number(),
    length_km=_a_unit,
    time_s=_a_unit,
)
def torus_from_catalogue(
    path: str | Path,
    row: int,
    *,
    amplitude: float | Sequence[float],
    rho: float | None = None,
    period: float | None = None,
    eccentricity: float = 0.0,
    model: str = "elliptic",
    length_km: float | None = None,
    time_s: float | None = None,
    **solver: Any,
) -> Torus:
    """A torus around an orbit of a file from JPL's catalogue, with that file's units. Rows count from 1."""
    chosen = load_model(model)
    stated = eccentricity if eccentricity or "e" in chosen.parameters else None
    units, keys = (length_km, time_s), {"rho": rho, "period": period}
    return compute(catalogue_request(solver, Path(path), row, stated, *units, chosen.name, amplitude, **keys), chosen)


@arguments.checked(*_SOLVER_KEYS, torus=a_torus, parameters=_values)
def continue_torus(torus: Torus, parameters: Mapping[str, float], **solver: Any) -> Torus:
    """The torus with the same frequencies at other values of the parameters, which move in the order given."""
    return continued(torus, parameters, solver_settings(solver))
