"""The key `amplitude`. Each entry is one torus: a number, or a list with a number for each elliptic pair."""

from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BeforeValidator, Discriminator, Field, Tag

from hpctori.inputs.keys import MAX_ROWS, OneOrMore

_Amplitude = Annotated[float, Field(ge=0, le=1e9)]


def _is_list(value: Any) -> bool:
    return hasattr(value, "__len__") and not isinstance(value, str | dict) and getattr(value, "ndim", 1) > 0


def _unwrapped(entry: Any) -> Any:
    return entry[0] if _is_list(entry) and len(entry) == 1 else entry


_Entry = Annotated[
    Annotated[_Amplitude, Tag("one")] | Annotated[list[_Amplitude], Field(min_length=2, max_length=100), Tag("list")],
    Discriminator(lambda entry: "list" if _is_list(entry) else "one"),
    BeforeValidator(_unwrapped),
]
Amplitudes = Annotated[list[_Entry], OneOrMore, Field(min_length=1, max_length=MAX_ROWS)]


def of_one_torus(amplitude: Any) -> Any:
    """The key, from the amplitude of a function or a command."""
    return [amplitude] if _is_list(amplitude) else amplitude


@dataclass(frozen=True)
class Ray:
    """Tori that differ only in scale, and so make one row. The `values` are their largest amplitudes."""

    shares: tuple[float, ...] | None  # of the elliptic pairs; None if a single number was given for all
    values: list[float]

    @property
    def is_the_orbit(self) -> bool:
        return not any(self.values)


def rays_of(key: Amplitudes | None) -> list[Ray]:
    found: dict[tuple[float, ...] | None, set[float]] = {}
    for entry in key or ():
        value = max(entry) if isinstance(entry, list) else entry
        shares = tuple(float(f"{part / (value or 1):.12g}") for part in entry) if isinstance(entry, list) else None
        found.setdefault(shares if value or shares else (0.0,), set()).add(value)
    return [Ray(shares, sorted(values)) for shares, values in found.items()] or [Ray(None, [0.0])]
