"""Lengths and times that carry their unit, such as "185000km" and "6.5624d". A request holds them in the model's."""

import re
import unicodedata
from collections.abc import Mapping
from math import inf
from typing import Any, NamedTuple

from hpctori.advice import accepts, option, spelled
from hpctori.errors import InputError
from hpctori.models.lengths import FARTHEST
from hpctori.models.systems import DAY_S, Units


class _Dimension(NamedTuple):
    name: str
    example: str
    unit_key: str  # the field of `Units` that gives the model's unit
    factors: Mapping[str, float]


_LENGTH = _Dimension("length", "185000km", "length_km", {"km": 1.0})
_TIME = _Dimension("time", "6.5624d", "time_s", {"d": DAY_S, "day": DAY_S, "days": DAY_S, "h": 3600.0})
_DIMENSIONS = {
    **dict.fromkeys(("amplitude", "ay", "az", "perilune", "orbit_size"), _LENGTH),
    **dict.fromkeys(("period", "orbit_period"), _TIME),
}
_WITH_A_UNIT = re.compile(r"(.*[\d.]) ?([a-z]+)")
_NUMBER = re.compile(r"\+?(\d{1,3}([ _]\d{3})+|\d+|(?=\.\d))(\.\d*)?(e[+-]?\d{1,2})?")


def _converted(value: Any, key: str, units: Units | None) -> Any:
    if isinstance(value, Mapping):
        ends = [name for name in value if str(name).strip().lower() in ("from", "to")]
        return {**value, **{name: _converted(value[name], key, units) for name in ends}}
    if isinstance(value, list | tuple):
        return [_converted(item, key, units) for item in value]
    if key in ("ay", "az", "perilune") and isinstance(value, int | float) and FARTHEST < value < inf:
        raise InputError(
            f"{spelled(key, value)} is in units of the distance between the primaries. "
            f"For kilometres, write {spelled(key, f'{value:.15g}km')}"
        )
    text = unicodedata.normalize("NFKC", value).strip().lower()[:100] if isinstance(value, str) else ""
    if not (found := _WITH_A_UNIT.fullmatch(text)):
        return value
    (number, unit), dimension, given = found.groups(), _DIMENSIONS.get(key, _TIME), spelled(key, value[:100])
    if unit not in dimension.factors:
        raise InputError(f"{given} should be a {dimension.name}, such as {dimension.example}, or a bare number")
    if not _NUMBER.fullmatch(number):
        raise InputError(f"{given} should be a number with no sign or comma before its unit, as in {dimension.example}")
    if units is None:
        return 1.0
    if (own := getattr(units, dimension.unit_key)) is None:
        where = option(dimension.unit_key) if accepts(dimension.unit_key) else f"{dimension.unit_key} in [system]"
        raise InputError(f"{given} needs the unit of {dimension.name}, and this is no named system: give {where}")
    return float(re.sub("[ _]", "", number)) * dimension.factors[unit] / own


def in_model_units(family: Any, units: Units | None) -> Any:
    """The table [family], with plain numbers. Until the `units` are known, 1 stands for each that has a unit."""
    if not isinstance(family, Mapping):
        return family
    return {
        key: _converted(value, name, units) if (name := str(key).strip().lower()) in _DIMENSIONS else value
        for key, value in family.items()
    }


def model_time(time: float | str, units: Units) -> float:
    """The value of an option `time`, which may have a unit."""
    value = _converted(time, "time", units)
    try:
        return float(value)
    except ValueError:
        raise InputError(f"{option('time', time):.100} should be a time, such as {_TIME.example}") from None
