"""The config of a study: its keys, their ranges, and reading it from TOML."""

import os
import tomllib
from collections.abc import Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
import pydantic
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator, model_validator

from hpctori.advice import accepts, option, options
from hpctori.campaign.toml_faults import explain_toml
from hpctori.errors import InputError
from hpctori.method.settings import Settings
from hpctori.models.systems import GREATEST_UNIT, LEAST_UNIT, SYSTEMS, system_called
from hpctori.text import nearest, read_text

MAX_TORI = 1_000_000
MAX_ROWS = 10_000
MAX_BYTES = 1 << 20


def _for_one_torus() -> bool:
    """Whether the config was put together from the options of a command or a function, and the user never saw it."""
    return accepts("effort")


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, int | float | str) else value


Lower = BeforeValidator(_lower)
Positives = Annotated[
    list[Annotated[float, Field(gt=0, le=1e9)]], BeforeValidator(_listed), Field(min_length=1, max_length=MAX_ROWS)
]


class Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class SystemConfig(Table):
    name: Annotated[str | None, Lower] = None
    mu: float | None = None
    eccentricity: float | None = None
    model: str = "elliptic"
    parameters: dict[str, float] = {}
    start: dict[str, float] = {}
    continuation: Annotated[list[str], BeforeValidator(_listed)] = []
    length_km: float | None = Field(default=None, ge=LEAST_UNIT, le=GREATEST_UNIT)
    time_s: float | None = Field(default=None, ge=LEAST_UNIT, le=GREATEST_UNIT)

    @field_validator("name")
    @classmethod
    def _known_system(cls, name: str | None) -> str | None:
        if name is not None and system_called(name) is None:
            # Two systems can have much alike names, so only a slip of the finger gets a suggestion.
            raise ValueError(f"is no known system; {nearest(name, SYSTEMS, likeness=0.8)}")
        return name and system_called(name)

    @model_validator(mode="after")
    def _one_mass_ratio(self) -> Self:
        if self.name is not None and self.mu is not None:
            raise ValueError("give a system's name or mu, not both")
        return self


class RhoRange(Table):
    first: float = Field(alias="from", gt=0, lt=0.5)
    to: float = Field(gt=0, lt=0.5)
    count: int = Field(ge=1, le=MAX_ROWS)
    noble_within: float | None = Field(default=None, ge=1e-9, le=0.01)


_LIBRATION_KEYS = ("rho", "tori", "period", "energy")
_KEYS_OF_KIND = {
    "lissajous": _LIBRATION_KEYS,
    "quasi-halo": _LIBRATION_KEYS,
    "orbit": ("state", "orbit_period", "amplitude", "rho"),
    "equilibrium": ("state", "orbit_size", "amplitude", "rho"),
}


class FamilyConfig(Table):
    kind: Annotated[Literal["lissajous", "quasi-halo", "orbit", "equilibrium"], Lower] = "lissajous"
    point: Annotated[Literal["L1", "L2"], BeforeValidator(lambda value: str(value).strip().upper())] = "L1"
    branch: Annotated[Literal["north", "south"], Lower] = "north"
    rho: Annotated[
        Annotated[Annotated[list[float], Field(min_length=1, max_length=MAX_ROWS)], pydantic.Tag("list")]
        | Annotated[RhoRange, pydantic.Tag("range")]
        | Annotated[None, pydantic.Tag("none")],
        pydantic.Discriminator(
            lambda v: "none" if v is None else "range" if isinstance(v, dict | RhoRange) else "list"
        ),
        BeforeValidator(_listed),
    ] = None
    tori: int | None = Field(default=None, ge=1, le=MAX_TORI)
    period: Positives | None = None
    energy: float | None = None
    amplitude: Positives | None = None
    state: list[float] | None = None
    orbit_period: float | None = Field(default=None, gt=0, le=1e4)
    orbit_size: float | None = Field(default=None, gt=0)
    mode: int = Field(default=0, ge=0)

    @model_validator(mode="after")
    def _keys_fit_the_kind(self) -> Self:
        own = _KEYS_OF_KIND[self.kind]
        given = {key for keys in _KEYS_OF_KIND.values() for key in keys if getattr(self, key) is not None}
        if stray := sorted(given - set(own)):
            raise ValueError(f"{stray[0]} has no meaning for kind = {self.kind!r}, which takes: {', '.join(own)}")
        needed = own[:1] if own is _LIBRATION_KEYS else own[:2]
        if missing := [key for key in needed if key not in given]:
            raise ValueError(f"kind = {self.kind!r} needs {missing[0]}")
        if own is _LIBRATION_KEYS and len(given) != 2:
            family = "tori (spread over the rows), " * (not _for_one_torus())
            raise ValueError(f"give exactly one of {family}period and energy")
        return self


class Config(Table):
    system: SystemConfig
    family: FamilyConfig
    solver: Settings = Settings()

    def as_data(self) -> dict[str, Any]:
        """With every default filled in, but for units that are not stated: all the files of a run have one config."""
        unstated = {key for key in ("length_km", "time_s") if getattr(self.system, key) is None}
        return self.model_dump(mode="json", by_alias=True, exclude={"system": unstated})


_TABLES: dict[tuple[str, ...], type[BaseModel]] = {
    (): Config,
    ("system",): SystemConfig,
    ("family",): FamilyConfig,
    ("family", "rho"): RhoRange,
    ("solver",): Settings,
}
_OPTION_OF_KEY = {"name": "system", "kind": "family", "orbit_period": "period"}


def _explain(error: Mapping[str, Any]) -> str:
    place = tuple(str(part) for part in error["loc"] if part not in ("list", "range"))
    key = ".".join(place)
    if error["type"] == "extra_forbidden" and _for_one_torus():
        return f"unknown keyword {place[-1]}; {nearest(place[-1], options())}"
    if error["type"] == "extra_forbidden":
        homes = {
            field.alias or name: table for table, model in _TABLES.items() for name, field in model.model_fields.items()
        }
        if place[-1] in homes:
            return f"unknown key {key}; it belongs in [{'.'.join(homes[place[-1]])}]"
        return f"unknown key {key}; {nearest(place[-1], (name for name in homes if homes[name] == place[:-1]))}"
    if error["type"] == "missing":
        return f"{key} is missing"
    message = error["msg"].removeprefix("Value error, ").replace("Input should", "should")
    if _for_one_torus() and len(place) < 2:
        return str(message)
    if _for_one_torus() and accepts(name := _OPTION_OF_KEY.get(place[1], place[1])):
        return f"{option(name, error['input']):.80} {message}"
    return f"[{key}]: {message}" if isinstance(error["input"], dict) else f"{key} = {error['input']!r:.60} {message}"


def _plain(value: Any) -> Any:
    """numpy's numbers and arrays, and other sequences, as a TOML file would have them."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple | range) and len(value) <= MAX_TORI:
        return [item.tolist() if isinstance(item, np.ndarray | np.generic) else item for item in value]
    if isinstance(value, np.floating | Fraction | Decimal):
        return float(value)
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _normalized(table: Mapping[str, Any], place: tuple[str, ...] = ()) -> dict[str, Any]:
    """Our own keys in lower case. The names of a model's parameters keep theirs."""
    result: dict[str, Any] = {}
    for key, value in table.items():
        if not isinstance(key, str):
            raise InputError(f"the keys of a config are names, and {key!r} is none")
        value = _plain(value)
        name = key.strip().lower() if place in _TABLES else key
        if name in result:
            raise InputError(f"{'.'.join((*place, name))} is given twice")
        if isinstance(value, bool) and name != "symmetry":
            raise InputError(f"{'.'.join((*place, name))} cannot be true or false")
        result[name] = _normalized(value, (*place, name)) if isinstance(value, Mapping) else value
    return result


def parse_config(data: Mapping[str, Any]) -> Config:
    try:
        return Config.model_validate(_normalized(data))
    except pydantic.ValidationError as problems:
        errors = sorted(problems.errors(), key=lambda error: error["type"] != "extra_forbidden")
        raise InputError("\n".join(map(_explain, errors[:5]))) from None


def read_config(path: Path) -> Config:
    text = read_text(path, MAX_BYTES)
    try:
        return parse_config(tomllib.loads(text))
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
