"""What reading a config and reading the options of a call have in common: tidying the values, and explaining faults."""

import os
from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np
import pydantic

from hpctori.errors import InputError
from hpctori.inputs.keys import MAX_TORI
from hpctori.request.schema import KEYS

KeyPath = tuple[str, ...]  # the path to a key, such as ("solver", "tolerance")
Fault = Mapping[str, Any]  # one of pydantic's errors
T = TypeVar("T")

# The keys of these tables are names of a model's parameters, which keep their letter case.
_PARAMETER_TABLES = (("system", "parameters"), ("system", "start"))
_MOST_FAULTS = 5


def _plain(value: Any) -> Any:
    """numpy's numbers and arrays, and other sequences, as a TOML file would have them."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple | range) and len(value) <= MAX_TORI:
        return [_plain(item) if isinstance(item, np.ndarray | np.generic | os.PathLike) else item for item in value]
    if isinstance(value, np.floating | Fraction | Decimal):
        return float(value)
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _normalized(table: Mapping[str, Any], place: KeyPath) -> dict[str, Any]:
    """With plain values, and our own keys in lower case."""
    result: dict[str, Any] = {}
    for key, value in table.items():
        if not isinstance(key, str):
            raise InputError(f"the keys of a config are names, and {key!r} is none")
        value = _plain(value)
        name = key if place in _PARAMETER_TABLES else key.strip().lower()
        name = next((own.stored_as for own in KEYS if (own.table, own.name) == (*place, name)), name)
        if name in result:
            raise InputError(f"{'.'.join((*place, name))} is given twice")
        if isinstance(value, bool) and name not in ("symmetry", "keep_furthest"):
            raise InputError(f"{'.'.join((*place, name))} cannot be true or false")
        result[name] = _normalized(value, (*place, name)) if isinstance(value, Mapping) else value
    return result


def is_unknown_key(fault: Fault) -> bool:
    return bool(fault["type"] == "extra_forbidden")


def complaint(fault: Fault) -> str:
    """What is wrong with a value, such as "should be greater than 0"."""
    return str(fault["msg"]).removeprefix("Value error, ").replace("Input should", "should")


def explain_value(place: KeyPath, fault: Fault) -> str:
    key = ".".join(place)
    if fault["type"] == "missing":
        return f"{key} is missing"
    if isinstance(fault["input"], dict):
        return f"[{key}]: {complaint(fault)}"
    return f"{key} = {fault['input']!r:.60} {complaint(fault)}"


def validated(
    validate: Callable[[dict[str, Any]], T],
    table: Mapping[str, Any],
    place: KeyPath,
    explain: Callable[[KeyPath, Fault], str],
) -> T:
    """The table at `place`, validated. Its faults are raised as one InputError, with the unknown keys first."""
    try:
        return validate(_normalized(table, place))
    except pydantic.ValidationError as error:
        lines = [
            # pydantic puts the form that a key has into its path.
            explain((*place, *(str(part) for part in fault["loc"] if part not in ("one", "list", "range"))), fault)
            for fault in sorted(error.errors(), key=lambda fault: not is_unknown_key(fault))
        ]
        raise InputError("\n".join(lines[:_MOST_FAULTS])) from None
