"""The public functions that compute one torus. docs/api.md shows them at work.

Each makes a request of its arguments, and hands it to `request.single`. Further keywords are keys of [solver].
"""

import logging
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from hpctori import api, arguments
from hpctori.advice import option
from hpctori.errors import InputError
from hpctori.families.amplitudes import of_one_torus
from hpctori.flow.cache import prepare_compiler
from hpctori.models.model import Model
from hpctori.models.registry import SHIPPED, a_model, load_model
from hpctori.models.systems import GREATEST_UNIT, LEAST_UNIT
from hpctori.quantities import LENGTH, TIME
from hpctori.request.naming import FAMILIES, request_for
from hpctori.request.options import family_keys, solver_settings, system_keys
from hpctori.request.partner import as_partner
from hpctori.request.request import Request
from hpctori.request.single import compute, continued
from hpctori.solver.settings import Settings
from hpctori.text import nearest
from hpctori.torus import Torus, a_torus

log = logging.getLogger(__name__)


class _Unstated(str):
    """A default that stands for "not given": each family has a point of its own, and a state needs no family."""


_DEFAULTS = {"point": _Unstated("L1"), "family": _Unstated("lissajous"), "branch": _Unstated("north")}
_SOLVER_KEYS = tuple(Settings.model_fields)
_values = arguments.named(arguments.number())
_a_unit = arguments.number(LEAST_UNIT, GREATEST_UNIT)
_a_state = arguments.several(arguments.either(arguments.number(), arguments.with_a_unit))
_a_length, _a_time = (arguments.or_with_unit(dimension, arguments.positive) for dimension in (LENGTH, TIME))


def _mind_the_comma(amplitude: Any) -> None:
    """A comma between digits may mark decimals or thousands. The flag gives a bare whole number as an int."""
    if not (isinstance(amplitude, list) and isinstance(first := amplitude[0], int) and len(amplitude) == 2):
        return
    second, meanings = str(amplitude[1]).lower(), []
    if first and re.match(r"\d{3}(?!\d)", second):
        meanings.append(f"{first}{second}")
    if re.fullmatch(r"\d+ ?[a-z]*", second) and amplitude[1] != 0:
        meanings.append(f"{first}.{second}")
    if not meanings:
        return
    reading = f"{option('amplitude', amplitude)} is read as two amplitudes, {first} and {second}"
    if first:
        one = " or ".join(meanings)
        raise InputError(f"{reading}, and no torus has an amplitude of {first}. For one number, write {one}")
    log.warning("%s: one for each elliptic pair. For one number, write 0.%s; for two, 0.0,%s", reading, second, second)


def request_of_flags(
    solver: Mapping[str, Any], model: str | None, partner_of: Path | None, partner_torus: int | None, **flags: Any
) -> Request:
    """For `hpctori torus`."""
    name = (model or "elliptic").strip().lower()
    if name not in SHIPPED:
        raise InputError(f"unknown model {model!r}; {nearest(name, SHIPPED)} (for your own, write a config)")
    _mind_the_comma(flags["amplitude"])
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
    point: str = _DEFAULTS["point"],
    family: str = _DEFAULTS["family"],
    branch: str = _DEFAULTS["branch"],
    ay: float | str | None = None,
    az: float | str | None = None,
    jacobi: float | None = None,
    perilune: float | str | None = None,
    member: int | None = None,
    state: Sequence[float | str] | None = None,
    orbit_period: float | str | None = None,
    orbit: str | Path | None = None,
    row: int | None = None,
    amplitude: float | str | Sequence[float | str] | None = None,
    model: str = "elliptic",
    length_km: float | str | None = None,
    time_s: float | str | None = None,
    partner_of: Torus | None = None,
    **solver: Any,
) -> Torus:
    """A torus of a three-body model. The keywords are the flags of `hpctori torus`, and the keys of [solver]."""
    keywords = dict(locals())
    chosen = load_model(model)
    names = {key: value for key, value in keywords.items() if key != "solver" and not isinstance(value, _Unstated)}
    if state is not None or orbit is not None:
        for key in (key for key, default in _DEFAULTS.items() if default == names.get(key)):
            log.warning("%s has no effect: the orbit is the one that is given", option(key, names.pop(key)))
    names["model"] = chosen.name
    del names["partner_of"]
    if partner_of is not None:
        names["model"] = None if chosen.name == "elliptic" else chosen.name
        names = as_partner(partner_of, partner_of.parameters, names)
        chosen = partner_of.model
    return compute(request_for(solver, **names), chosen)


@arguments.checked(*_SOLVER_KEYS, model=a_model, state=_a_state, period=_a_time, parameters=_values)
def torus_from_orbit(
    model: Model | str,
    state: Sequence[float | str],
    period: float | str,
    *,
    amplitude: float | Sequence[float] | None = None,
    rho: float | None = None,
    parameters: Mapping[str, float] | None = None,
    length_km: float | str | None = None,
    time_s: float | str | None = None,
    **solver: Any,
) -> Torus:
    """A torus around a periodic orbit of the model's autonomous limit, lifted to `parameters`."""
    model = load_model(model)
    system = system_keys(model=model.name, parameters=model.values(parameters), length_km=length_km, time_s=time_s)
    family = family_keys(
        system, kind="orbit", state=state, orbit_period=period, amplitude=of_one_torus(amplitude), rho=rho
    )
    return compute(Request(system=system, family=family, solver=solver_settings(solver)), model)


@arguments.checked(*_SOLVER_KEYS, model=a_model, state=_a_state, orbit_size=_a_length, parameters=_values)
def torus_from_equilibrium(
    model: Model | str,
    state: Sequence[float | str],
    *,
    orbit_size: float | str,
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
    length_km=arguments.in_unit(LENGTH, "km", _a_unit),
    time_s=arguments.in_unit(TIME, "s", _a_unit),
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
    length_km: float | str | None = None,
    time_s: float | str | None = None,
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
