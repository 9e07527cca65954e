"""Describing periodic orbits of the circular problem."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

from hpctori import arguments, progress
from hpctori.advice import option
from hpctori.errors import InputError
from hpctori.families.around_orbits import AroundOrbits
from hpctori.flow.cache import prepare_compiler
from hpctori.models.frames import to_jpl
from hpctori.models.systems import Units
from hpctori.models.three_body import ELLIPTIC
from hpctori.multipliers import in_polar_form
from hpctori.orbits.catalogue import Catalogue
from hpctori.orbits.given import orbit_near
from hpctori.orbits.members import figure_of
from hpctori.orbits.orbit import Orbit, difference_from
from hpctori.request.naming import CLASSICAL, request_for
from hpctori.request.options import system_keys
from hpctori.request.study import Study

log = logging.getLogger(__name__)

Facts = dict[str, Any]


def _facts(orbit: Orbit, units: Units) -> Facts:
    """`rho` is None without an elliptic pair."""
    return {
        "mu": orbit.parameters["mu"],
        "period": orbit.period,
        "period_days": units.days(orbit.period),
        "jacobi": -2 * orbit.energy,
        "stability": orbit.stability,
        "rho": orbit.rho,
        "type": orbit.normal_type,
        "elliptic_pairs": len(orbit.elliptic_modes()),
        "multipliers": [in_polar_form(complex(value)) for value in _pair_by_pair(orbit)],
        "state": (to_jpl(orbit.points[:, 0]) + 0.0).tolist(),
    }


def _pair_by_pair(orbit: Orbit) -> Sequence[complex]:
    listed = [value for value, _ in orbit.normal_modes()]
    return (
        listed
        if len(listed) == len(orbit.multipliers)
        else sorted(orbit.multipliers, key=lambda value: -abs(value + 1 / value))
    )


def _with_sizes(orbit: Orbit, units: Units, point: str) -> Facts:
    sizes = {name: figure_of(orbit, name, point) for name in ("ay", "az", "perilune")}
    in_km = {f"{name}_km": units.km(size) for name, size in sizes.items()}
    altitude_km = units.altitude(orbit.parameters["mu"], sizes["perilune"])
    return _facts(orbit, units) | sizes | in_km | {"altitude_km": altitude_km}


@arguments.checked(
    family=arguments.choice(*CLASSICAL),
    orbit=arguments.path,
    row=arguments.whole(),
    state=arguments.several(arguments.either(arguments.number(), arguments.with_a_unit)),
)
def find_orbit(
    system: str | None = None,
    *,
    mu: float | None = None,
    family: str | None = None,
    point: str | None = None,
    branch: str | None = None,
    period: float | str | None = None,
    jacobi: float | None = None,
    ay: float | str | None = None,
    az: float | str | None = None,
    perilune: float | str | None = None,
    member: int | None = None,
    state: Sequence[float | str] | None = None,
    orbit_period: float | str | None = None,
    orbit: str | Path | None = None,
    row: int | None = None,
    length_km: float | str | None = None,
    time_s: float | str | None = None,
) -> Facts:
    """What `hpctori orbit --json` prints. The keywords are its flags."""
    keywords = dict(locals())
    if all(value is None for value in (family, state, orbit_period, orbit, row)):
        raise InputError(f"name an orbit by {option('family')}, by {option('state')}, or by a file and {option('row')}")
    study = Study(request_for({}, amplitude=0, **keywords))
    study.warn()
    orbits, units = cast(AroundOrbits, study.family), study.problem.units
    if orbits.orbit_count != 1:
        raise InputError(f"this asks for {orbits.orbit_count} orbits; ask for one at a time")
    around = getattr(orbits.keys, "point", "")
    facts = _with_sizes(orbits.orbit(0), units, around)
    for choice in orbits.choices():
        log.warning("%s", choice)
    return facts | {
        "detail": orbits.correction(0),
        "matches": [_with_sizes(match, units, around) for match in orbits.matches(0)],
    }


def one_orbit(**flags: Any) -> Facts:
    prepare_compiler()
    with progress.displayed("finding the orbit"):
        return find_orbit(**flags)


def every_row(
    path: Path, system: str | None, mu: float | None, length_km: float | None, time_s: float | None
) -> list[Facts]:
    """A row that cannot be read, or is no periodic orbit, has an `error` in place of its facts."""
    table = system_keys(name=system, mu=mu, length_km=length_km, time_s=time_s)
    catalogue, rows = Catalogue(path, table.stated_mu), list[Facts]()
    prepare_compiler()
    with progress.displayed("correcting the orbits"):
        for row in range(1, max(1, len(catalogue)) + 1):
            progress.show("correcting the orbits", row - 1, len(catalogue))
            try:
                given = catalogue.orbit(row)
                if all("error" in earlier for earlier in rows):
                    catalogue.require_frame(row)
                stated = table.given({"mu": given.mu, **given.units.updated(table.units).as_keys()})
                circular = {"mu": stated.stated_mu or given.mu, "e": 0.0}
                orbit = orbit_near(ELLIPTIC, circular, given.state, given.period, stated.known_units)
                detail = difference_from(orbit, given.state, given.period, to_jpl)
                rows.append({"row": row, **_facts(orbit, stated.known_units), "detail": detail})
            except InputError as error:
                rows.append({"row": row, "error": str(error)})
    if all("error" in facts for facts in rows):
        raise InputError(rows[0]["error"])
    if moved := [facts for facts in rows if facts.get("detail")]:
        log.warning(
            "%d of the rows had to be corrected. In row %d, %s", len(moved), moved[0]["row"], moved[0]["detail"]
        )
    return rows
