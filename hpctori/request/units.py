"""The keys of [family] that may carry a unit, such as "185000km". A request holds them in the model's units."""

from collections.abc import Mapping
from math import inf
from typing import Any

from hpctori.advice import spelled
from hpctori.errors import InputError
from hpctori.models.lengths import FARTHEST
from hpctori.models.systems import Units
from hpctori.quantities import LENGTH, SPEED, TIME, Dimension, has_unit

_DIMENSIONS = {
    **dict.fromkeys(("amplitude", "ay", "az", "perilune", "orbit_size", "state"), LENGTH),
    **dict.fromkeys(("period", "orbit_period"), TIME),
}
_SIZES = ("ay", "az", "perilune")


def _converted(value: Any, key: str, dimension: Dimension, units: Units | None) -> Any:
    if isinstance(value, Mapping):
        ends = [name for name in value if str(name).strip().lower() in ("from", "to")]
        return {**value, **{name: _converted(value[name], key, dimension, units) for name in ends}}
    if isinstance(value, list | tuple):
        speeds_from = len(value) // 2 if key == "state" else inf
        return [_converted(item, key, SPEED if i >= speeds_from else dimension, units) for i, item in enumerate(value)]
    if key in _SIZES and isinstance(value, int | float) and FARTHEST < value < inf:
        raise InputError(
            f"{spelled(key, value)} is in units of the distance between the primaries. "
            f"For kilometres, write {spelled(key, f'{value:.15g}km')}"
        )
    if not has_unit(value):
        return value
    amount = (units or Units(1.0, 1.0)).read(value, dimension, key)
    if amount < 0 and key != "state":
        raise InputError(f"{spelled(key, value)} should be a number with no sign, as in {dimension.example}")
    if units and key in (*_SIZES, "amplitude") and amount > (1 if key == "amplitude" else FARTHEST):
        raise InputError(
            f"{spelled(key, value)} is {amount:.4g} times the distance between the primaries, "
            f"{units.length_text(1.0)}. No torus is so large: give a smaller one"
        )
    return amount if units else 0.5


def in_model_units(family: Any, units: Units | None) -> Any:
    """The table [family], with plain numbers. Until the `units` are known, 0.5 stands for each that has a unit."""
    if not isinstance(family, Mapping):
        return family
    names = {key: str(key).strip().lower() for key in family}
    return {
        key: _converted(value, names[key], _DIMENSIONS[names[key]], units) if names[key] in _DIMENSIONS else value
        for key, value in family.items()
    }
