"""A request from a config: a TOML file, or a dictionary with the same tables."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from hpctori.errors import InputError
from hpctori.families.kinds.catalogue import RowRange
from hpctori.families.rotation_numbers import RhoRange
from hpctori.inputs.keys import Range, Table
from hpctori.inputs.text import nearest, read_text
from hpctori.inputs.toml_faults import explain_toml
from hpctori.models.systems import Units
from hpctori.request.reading import Fault, KeyPath, explain_value, is_unknown_key, validated
from hpctori.request.request import Request
from hpctori.request.schema import KEYS
from hpctori.request.units import in_model_units

MAX_BYTES = 1 << 20
_QUOTED_OR_SPACE = re.compile(r"""("[^"\n]*"|'[^'\n]*')|[\u00a0\u2000-\u200b\u202f\u3000]""")


def _names(table: type[Table]) -> list[str]:
    return [field.alias or name for name, field in table.model_fields.items()]


def config_keys() -> dict[KeyPath, list[str]]:
    """Every key that a config can have, by its table."""
    tables: dict[KeyPath, list[str]] = {(): _names(Request)}
    tables |= {(table,): [key.name for key in KEYS if key.table == table] for table in _names(Request)}
    tables[("family", "rho")] = _names(RhoRange)
    tables |= {(key.table, key.name): _names(Range) for key in KEYS if key.in_a_config.startswith("Values")}
    return tables | {("family", "row"): _names(RowRange)}


def _explain(place: KeyPath, fault: Fault) -> str:
    if not is_unknown_key(fault):
        return explain_value(place, fault)
    key, tables = ".".join(place), config_keys()
    if place[:2] == ("system", "parameters"):
        return f"unknown key {key}; a range has {', '.join(_names(Range))}"
    if homes := [table for table, names in tables.items() if place[-1] in names]:
        home = ("run",) if ("run",) in homes and len(place) < 3 else homes[-1]  # ranges have a `from` too
        return f"unknown key {key}; it belongs in [{'.'.join(home)}]"
    return f"unknown key {key}; {nearest(place[-1], tables.get(place[:-1], ()))}"


def _read(data: Mapping[str, Any], units: Units | None) -> Request:
    tables = {
        key: in_model_units(table, units) if str(key).strip().lower() == "family" else table
        for key, table in data.items()
    }
    return validated(Request.model_validate, tables, (), _explain)


def parse_config(data: Mapping[str, Any], directory: Path = Path()) -> Request:
    """The files that it names are looked for in `directory`. What those of [family] hold joins the request."""
    # A file may give the units, so km and days are converted in a second reading.
    draft = _read(data, None)
    from_files, implied = draft.family.family.read_files(draft.family.own, directory, draft.system.stated_mu)
    system = draft.system.given(implied)
    family = _read(data, system.known_units).family
    family = replace(family, own=family.own.model_copy(update=from_files))
    run = draft.run.model_copy(
        update={"earlier": [str(directory / Path(own).expanduser()) for own in draft.run.earlier]}
    )
    return draft.model_copy(update={"family": family, "system": system, "run": run})


def _tidied(text: str) -> str:
    """With ordinary spaces for the special ones that come with pasted text. Those within quotes stay."""
    return _QUOTED_OR_SPACE.sub(lambda found: found[1] or " ", text)


def _only_comments_are_foreign(text: str) -> bool:
    return all(line.partition("#")[0].isascii() for line in _tidied(text).splitlines())


def read_config(path: Path) -> Request:
    text = _tidied(read_text(path, MAX_BYTES, _only_comments_are_foreign))
    try:
        return parse_config(tomllib.loads(text), path.parent)
    except InputError as error:
        raise InputError(f"{path}: {error.message}") from None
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
