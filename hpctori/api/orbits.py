"""Describing periodic orbits of the circular problem."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

from hpctori.api.keywords import keywords_of
from hpctori.compute.study import Study
from hpctori.errors import Caller, InputError, as_moved, option, warn
from hpctori.families.around_orbits import AroundOrbits
from hpctori.flow.cache import prepare_compiler
from hpctori.inputs import arguments
from hpctori.models.frames import to_jpl
from hpctori.models.systems import Units
from hpctori.models.three_body import ELLIPTIC
from hpctori.numerics.multipliers import in_polar_form
from hpctori.orbits.catalogue import Catalogue
from hpctori.orbits.classical import CLASSICAL
from hpctori.orbits.given import orbit_near
from hpctori.orbits.members import figure_of
from hpctori.orbits.orbit import Orbit, moves_from
from hpctori.report.sentences import note
from hpctori.request.options import system_keys, three_body_request
from hpctori.request.schema import OF_ORBITS
from hpctori.runtime import progress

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


@keywords_of(OF_ORBITS, CLASSICAL, {})
def find_orbit(system: str | None = None, **keywords: Any) -> Facts:
    """The figures of a periodic orbit of the circular problem, as `hpctori orbit --json` prints them.

    Args:

    Example:
        >>> import hpctori
        >>> nrho = hpctori.find_orbit("earth-moon", family="halo", point="L2", period="6.5624d")
        >>> round(nrho["perilune_km"], -1)
        3250.0
    """
    if all(keywords.get(name) is None for name in ("family", "state", "orbit_period", "orbit", "row")):
        raise InputError(f"name an orbit by {option('family')}, by {option('state')}, or by a file and {option('row')}")
    study = Study(three_body_request(arguments.caller_of(find_orbit), {}, system=system, amplitude=0, **keywords))
    study.warn()
    orbits, units = cast(AroundOrbits, study.family), study.problem.units
    if orbits.orbit_count != 1:
        raise InputError(f"this asks for {orbits.orbit_count} orbits; ask for one at a time")
    around = getattr(orbits.keys, "point", "")
    facts = _with_sizes(orbits.orbit(0), units, around)
    for choice in orbits.choices():
        warn(choice)
    return facts | {
        "detail": note(orbits.corrections(0)),
        "moved": as_moved(orbits.corrections(0)),
        "matches": [_with_sizes(match, units, around) for match in orbits.matches(0)],
    }


def one_orbit(**flags: Any) -> Facts:
    prepare_compiler()
    with progress.displayed("finding the orbit"):
        return find_orbit(**flags)


def every_row(path: Path, **system: Any) -> list[Facts]:
    """A row that cannot be read, or is no periodic orbit, has an `error` in place of its facts."""
    table = system_keys(arguments.caller_of(find_orbit), **system)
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
                detail = note(moves_from(orbit, given.state, given.period, to_jpl))
                rows.append({"row": row, **_facts(orbit, stated.known_units), "detail": detail})
            except InputError as error:
                rows.append({"row": row, "error": Caller(None, is_command=True).spell(error.message)})
    if all("error" in facts for facts in rows):
        raise InputError(rows[0]["error"])
    if corrected := [facts for facts in rows if facts.get("detail")]:
        warn(
            f"{len(corrected)} of the rows had to be corrected. In row {corrected[0]['row']}, {corrected[0]['detail']}"
        )
    return rows
