"""The public functions that compute one torus. docs/api.md shows them at work.

Each makes a request of its arguments, and hands it to `request.single`. Further keywords are keys of [solver].
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from hpctori import api, arguments
from hpctori.errors import InputError
from hpctori.families.amplitudes import of_one_torus
from hpctori.flow.cache import prepare_compiler
from hpctori.models.model import Model
from hpctori.models.registry import SHIPPED, a_model, load_model
from hpctori.models.systems import GREATEST_UNIT, LEAST_UNIT
from hpctori.request.naming import FAMILIES, request_for
from hpctori.request.options import family_keys, solver_settings, system_keys
from hpctori.request.partner import as_partner
from hpctori.request.request import Request
from hpctori.request.single import compute, continued
from hpctori.solver.settings import Settings
from hpctori.text import nearest
from hpctori.torus import Torus, a_torus

_UNSTATED = (("point", "L1"), ("family", "lissajous"), ("branch", "north"))
_SOLVER_KEYS = tuple(Settings.model_fields)
_values = arguments.named(arguments.number())
_a_unit = arguments.number(LEAST_UNIT, GREATEST_UNIT)
_a_state = arguments.several(arguments.number())


def request_of_flags(
    solver: Mapping[str, Any], model: str | None, partner_of: Path | None, partner_torus: int | None, **flags: Any
) -> Request:
    """For `hpctori torus`."""
    name = (model or "elliptic").strip().lower()
    if name not in SHIPPED:
        raise InputError(f"unknown model {model!r}; {nearest(name, SHIPPED)} (for your own, write a config)")
    prepare_compiler()
    if partner_of is not None:
        return request_for(
            solver, **as_partner(*api.results.partner(partner_of, partner_torus), flags | {"model": model})
        )
    if partner_torus is not None:
        raise InputError("--partner-torus goes with --partner-of")
    return request_for(solver, model=name, **flags)


@arguments.checked(
    *_SOLVER_KEYS,
    family=arguments.choice(*FAMILIES),
    model=a_model,
    orbit=arguments.path,
    row=arguments.whole(),
    state=_a_state,
    partner_of=a_torus,
)
def compute_torus(
    system: str | None = None,
    *,
    rho: float | None = None,
    period: float | str | None = None,
    energy: float | None = None,
    mu: float | None = None,
    eccentricity: float | None = None,
    point: str = "L1",
    family: str = "lissajous",
    branch: str = "north",
    ay: float | str | None = None,
    az: float | str | None = None,
    jacobi: float | None = None,
    perilune: float | str | None = None,
    member: int | None = None,
    state: Sequence[float] | None = None,
    orbit_period: float | str | None = None,
    orbit: str | Path | None = None,
    row: int | None = None,
    amplitude: float | str | Sequence[float | str] | None = None,
    model: str = "elliptic",
    length_km: float | None = None,
    time_s: float | None = None,
    partner_of: Torus | None = None,
    **solver: Any,
) -> Torus:
    """A torus of a three-body model. The keywords are the flags of `hpctori torus`, and the keys of [solver]."""
    keywords = dict(locals())
    chosen = load_model(model)
    # These defaults stand for "not given": each family has a point of its own, and a state needs no family.
    names: dict[str, Any] = {
        key: value for key, value in keywords.items() if key != "solver" and (key, value) not in _UNSTATED
    }
    names["model"] = chosen.name
    del names["partner_of"]
    if partner_of is not None:
        names["model"] = None if chosen.name == "elliptic" else chosen.name
        names = as_partner(partner_of, partner_of.parameters, names)
        chosen = partner_of.model
    return compute(request_for(solver, **names), chosen)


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
    system = system_keys(model=model.name, parameters=model.values(parameters), length_km=length_km, time_s=time_s)
    family = family_keys(
        system, kind="orbit", state=state, orbit_period=period, amplitude=of_one_torus(amplitude), rho=rho
    )
    return compute(Request(system=system, family=family, solver=solver_settings(solver)), model)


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
    system = system_keys(model=model.name, parameters=model.values(parameters))
    keys = {"state": state, "orbit_size": orbit_size, "amplitude": of_one_torus(amplitude), "mode": mode, "rho": rho}
    family = family_keys(system, kind="equilibrium", **keys)
    return compute(Request(system=system, family=family, solver=solver_settings(solver)), model)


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
    amplitude: float | str | Sequence[float | str],
    rho: float | None = None,
    period: float | str | None = None,
    mu: float | None = None,
    eccentricity: float = 0.0,
    model: str = "elliptic",
    length_km: float | None = None,
    time_s: float | None = None,
    **solver: Any,
) -> Torus:
    """A torus around an orbit of a file, such as JPL's catalogue, with that file's units. Rows count from 1."""
    chosen = load_model(model)
    stated = eccentricity if eccentricity or "e" in chosen.parameters else None
    keys: dict[str, Any] = {
        "amplitude": amplitude,
        "rho": rho,
        "period": period,
        "mu": mu,
        "length_km": length_km,
        "time_s": time_s,
    }
    return compute(
        request_for(solver, orbit=Path(path), row=row, eccentricity=stated, model=chosen.name, **keys), chosen
    )


@arguments.checked(*_SOLVER_KEYS, torus=a_torus, parameters=_values)
def continue_torus(torus: Torus, parameters: Mapping[str, float], **solver: Any) -> Torus:
    """The torus with the same frequencies at other values of the parameters, which move in the order given."""
    return continued(torus, parameters, solver_settings(solver))
