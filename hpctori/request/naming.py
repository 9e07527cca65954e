"""A request for one torus of a three-body model, from the flags of a command or the keywords of a function.

Its orbit is named in one of three ways: by a row of a file, by a state, or by a family.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hpctori.advice import option
from hpctori.errors import InputError
from hpctori.families.amplitudes import of_one_torus
from hpctori.orbits.catalogue import read_orbit
from hpctori.request.options import family_keys, solver_settings, system_keys
from hpctori.request.request import Request

CLASSICAL = ("halo", "lyapunov", "vertical", "dro", "butterfly", "short-period")
FAMILIES = ("lissajous", "quasi-halo", *CLASSICAL)
_PAIRS = (("orbit", "row"), ("state", "orbit_period"))
_WITH_ANY_ORBIT = ("amplitude", "period", "rho")


def _check_together(given: set[str]) -> None:
    for pair in _PAIRS:
        if missing := [name for name in pair if name not in given and given.intersection(pair)]:
            raise InputError(f"{option(pair[0])} and {option(pair[1])} go together; {option(missing[0])} is missing")
        if pair[0] in given and (stray := sorted(given.difference(pair, _WITH_ANY_ORBIT))):
            raise InputError(f"{option(stray[0])} cannot go with {option(pair[0])}, which gives the orbit")


def _check_complete(keys: Mapping[str, Any]) -> None:
    if keys.keys() & {"orbit", "state"} or keys.get("family") in CLASSICAL:
        if "amplitude" not in keys:
            itself = option("amplitude", 0)
            raise InputError(
                f"{option('amplitude')} is missing: the radius around the orbit. {itself} lifts the orbit itself"
            )
    elif not keys.keys() & {"rho", "ay", "az"}:
        ay, az, rho, period, energy, family, state, orbit = map(
            option, ("ay", "az", "rho", "period", "energy", "family", "state", "orbit")
        )
        raise InputError(
            f"give {ay} and {az}; or {rho} and one of {period} and {energy}; "
            f"or an orbit by {family}, {state} or {orbit}, with {option('amplitude')}"
        )


def request_for(
    solver: Mapping[str, Any],
    *,
    system: str | None = None,
    mu: float | None = None,
    eccentricity: float | None = None,
    model: str = "elliptic",
    length_km: float | str | None = None,
    time_s: float | str | None = None,
    **names: Any,
) -> Request:
    """`names` are the options that name the torus. Those that are None are not given."""
    keys = {name: value for name, value in names.items() if value is not None}
    settings = solver_settings(solver)  # first, since a misspelt keyword is among these
    _check_together(set(keys))
    _check_complete(keys)
    if system is None and mu is None and model in ("circular", "elliptic") and "orbit" not in keys:
        if "state" in keys:
            raise InputError(f"{option('state')} needs its system: give {option('system')} or {option('mu')}")
        system = "sun-earth"
    table = system_keys(name=system, mu=mu, eccentricity=eccentricity, model=model, length_km=length_km, time_s=time_s)
    if "orbit" in keys:
        orbit = read_orbit(Path(keys.pop("orbit")), keys.pop("row"), table.stated_mu)
        units = orbit.units.updated(table.units)
        table = table.given({"mu": orbit.mu, **units.as_keys()})
        keys |= {"family": "orbit", "state": orbit.state, "orbit_period": orbit.period}
    elif "state" in keys:
        keys |= {"family": "orbit", "frame": "jpl"}
    keys |= {"kind": keys.pop("family", None), "amplitude": of_one_torus(keys.get("amplitude"))}
    return Request(system=table, family=family_keys(table, **keys), solver=settings)
