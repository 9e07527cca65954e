"""A request from a config: a TOML file, or a dictionary with the same tables."""

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from hpctori.errors import InputError
from hpctori.families.kinds import family_class
from hpctori.families.kinds.catalogue import RowRange
from hpctori.families.periods import PeriodRange
from hpctori.families.rotation_numbers import RhoRange
from hpctori.keys import Table
from hpctori.request.family import family_key_names
from hpctori.request.reading import Fault, Place, explain_value, is_unknown_key, validated
from hpctori.request.request import Request
from hpctori.request.system import SystemKeys
from hpctori.request.toml_faults import explain_toml
from hpctori.solver.settings import Settings
from hpctori.text import nearest, read_text

MAX_BYTES = 1 << 20


def _names(table: type[Table]) -> list[str]:
    return [field.alias or name for name, field in table.model_fields.items()]


def config_keys() -> dict[Place, list[str]]:
    """Every key that a config can have, by its table."""
    return {
        (): _names(Request),
        ("system",): _names(SystemKeys),
        ("family",): family_key_names(),
        ("family", "rho"): _names(RhoRange),
        ("family", "period"): _names(PeriodRange),
        ("family", "row"): _names(RowRange),
        ("solver",): _names(Settings),
    }


def _explain(place: Place, fault: Fault) -> str:
    if not is_unknown_key(fault):
        return explain_value(place, fault)
    key, tables = ".".join(place), config_keys()
    if homes := [table for table, names in tables.items() if place[-1] in names]:
        return f"unknown key {key}; it belongs in [{'.'.join(homes[-1])}]"
    return f"unknown key {key}; {nearest(place[-1], tables.get(place[:-1], ()))}"


def parse_config(data: Mapping[str, Any], directory: Path = Path()) -> Request:
    """The files that [family] names are looked for in `directory`, and what they hold becomes part of the request."""
    request = validated(Request.model_validate, data, (), _explain)
    keys, implied = family_class(request.family.kind).with_files_read(request.family.own, directory)
    return request.model_copy(
        update={"family": replace(request.family, own=keys), "system": request.system.given(implied)}
    )


def read_config(path: Path) -> Request:
    text = read_text(path, MAX_BYTES)
    try:
        return parse_config(tomllib.loads(text), path.parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}, {explain_toml(text, str(error))}") from None


def differences(stored: Mapping[str, Any], given: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    """A line for each key that differs between two configs."""
    for key in {**stored, **given}:
        old, new = stored.get(key), given.get(key)
        if isinstance(old, dict) and isinstance(new, dict):
            yield from differences(old, new, f"{prefix}{key}.")
        elif old != new:
            yield f"{prefix}{key}: {old!r:.80} there, {new!r:.80} here"
