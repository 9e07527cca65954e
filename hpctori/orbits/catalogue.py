"""Orbits from JPL's Three-Body Periodic Orbits catalogue: the CSV of its web page, or the JSON of its API."""

import csv
import json
import logging
import math
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hpctori.arrays import Array
from hpctori.errors import InputError
from hpctori.models.systems import GREATEST_UNIT, LEAST_UNIT, Units
from hpctori.text import one_line, read_text

log = logging.getLogger(__name__)

MAX_BYTES = 64 << 20
_STATE = ("x", "y", "z", "vx", "vy", "vz")
_NEEDED = (*_STATE, "period", "massratio")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_NO_ORBITS = re.compile(r"no matching records", re.IGNORECASE)
# Rows are given to 16 digits, and a spreadsheet that shows fewer still saves 6 or more.
_JACOBI_MISMATCH = 1e-4
# The catalogue's own, as its API states them: Earth-Moon, Sun-Earth, Sun-Mars, Mars-Phobos, Jupiter-Europa,
# Saturn-Enceladus and Saturn-Titan.
_PUBLISHED_UNITS = (
    Units(389_703.264829278, 382_981.289129055),
    Units(149_597_870.7, 5_022_635.34820215),
    Units(208_321_281.703548, 8_253_621.92588451),
    Units(9_468.25503898377, 4_451.83899462989),
    Units(668_518.69872684, 48_562.3417930319),
    Units(238_529.333386019, 18_913.2798604104),
    Units(1_195_677.15191758, 212_238.272684231),
)


@dataclass(frozen=True)
class CatalogueOrbit:
    """`state` is in the paper's frame, with momenta."""

    mu: float
    state: Array
    period: float
    units: Units


def _column_name(header: str) -> str:
    """'vx0 (LU/TU) ' is vx. A column in other units than the catalogue's own gets no name that we read."""
    name, _, unit = header.lower().partition("(")
    name = re.sub(r"[^a-z]", "", name)
    unit = re.sub(r"[^a-z]", "", unit)
    if name == "period" and unit in ("days", "day", "d"):
        return "perioddays"
    if unit not in ("", "lu", "tu", "lutu"):
        return ""
    return {"jacobiconstant": "jacobi", "mu": "massratio"}.get(name, name)


def _without_orbits(path: Path) -> InputError:
    return InputError(f"{path} holds no orbits: JPL found no matching records. Widen the query, and download it again")


def _csv_rows(text: str, path: Path) -> list[dict[str, Any]]:
    lines = text.split("\n")
    for start, line in enumerate(lines[:100]):  # a title may stand above the header
        for delimiter in ",;\t|":
            header = [_column_name(cell) for cell in next(csv.reader([line], delimiter=delimiter), [])]
            if not set(_STATE) <= set(header):
                continue
            if twice := [name for name in _NEEDED if header.count(name) > 1]:
                raise InputError(f"{path} has two columns for {twice[0]}")
            rows = []
            for cells in csv.reader(lines[start + 1 :], delimiter=delimiter, skipinitialspace=True):
                if not "".join(cells).strip() or [_column_name(cell) for cell in cells] == header:
                    continue
                row: dict[str, Any] = dict(zip(header, cells, strict=False))
                # Unquoted decimal commas give too many cells, and a cut file too few.
                row["broken"] = len(cells) < len(header) - (header[-1] == "") or "".join(cells[len(header) :]).strip()
                rows.append(row)
            return rows
    if _NO_ORBITS.search(text[:1000]):
        raise _without_orbits(path)
    if text.lstrip().startswith("<"):
        raise InputError(f"{path} is a web page, not a JPL catalogue: download the page's table as CSV")
    raise InputError(f"{path} is not a JPL catalogue: no header names x0, y0, z0, vx0, vy0 and vz0")


def _json_rows(text: str, path: Path) -> list[dict[str, Any]]:
    try:
        content = json.loads(text, object_pairs_hook=lambda pairs: {key.strip().lower(): value for key, value in pairs})
        if not content.get("data") and (str(content.get("count")) == "0" or _NO_ORBITS.search(text)):
            raise _without_orbits(path)
        if "data" not in content and (
            reply := content.get("message") or content.get("warning") or content.get("error")
        ):
            raise InputError(f"{path} holds no orbits, but this reply to a query: {one_line(str(reply))[:200]}")
        names, system = [_column_name(name) for name in content["fields"]], content["system"]
        shared = {"massratio": system["mass_ratio"], "lunit": system.get("lunit"), "tunit": system.get("tunit")}
        return [dict(zip(names, row, strict=False), **shared, broken=len(row) != len(names)) for row in content["data"]]
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None
    except (KeyError, TypeError, AttributeError):
        raise InputError(f"{path} is not a JPL catalogue: it needs fields, data and system.mass_ratio") from None


def _number(value: Any, where: str) -> float:
    # No column reaches the thousands, so a comma can only be a decimal one.
    text = str(value).strip().replace("\u2212", "-").replace(",", ".")
    if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
        raise InputError(f"{where} is {str(value)[:40]!r}, which is not a number")
    return float(text)


def _jacobi(state: Array, mu: float) -> float:
    position, velocity = state[:3], state[3:]
    large, small = (max(math.dist(position, (centre, 0, 0)), 1e-300) for centre in (-mu, 1 - mu))
    return float(position[:2] @ position[:2] + 2 * (1 - mu) / large + 2 * mu / small - velocity @ velocity)


def _units(cells: dict[str, Any], period: float, where: str) -> Units:
    """The JSON states both units. The CSV has the period in days as well, whose unit of time tells the system."""

    def stated(name: str) -> float | None:
        if cells.get(name) in (None, ""):
            return None
        with suppress(InputError):
            if LEAST_UNIT < (value := _number(cells[name], where)) < GREATEST_UNIT:
                return value
        log.warning("%s: %r is no unit or period in days, and is passed over", where, str(cells[name])[:40])
        return None

    days, time_s = stated("perioddays"), stated("tunit")
    if not days or time_s:
        return Units(stated("lunit"), time_s)
    seconds = 86_400 * days / period
    published = (units for units in _PUBLISHED_UNITS if math.isclose(units.time_s or 0, seconds, rel_tol=2e-5))
    return next(published, Units(None, seconds))


class Catalogue:
    """The data rows of a file, counted from 1. A row is checked when it is asked for."""

    def __init__(self, path: Path) -> None:
        self.path, text = path, read_text(path, MAX_BYTES)
        try:
            self._rows = _json_rows(text, path) if text.lstrip().startswith(("{", "[")) else _csv_rows(text, path)
        except csv.Error as error:
            raise InputError(f"{path} is not a JPL catalogue: {error}") from None

    def __len__(self) -> int:
        return len(self._rows)

    def orbit(self, row: int) -> CatalogueOrbit:
        if not 1 <= row <= len(self):
            extent = f"its rows are 1 to {len(self)}" if self._rows else "it has no data"
            raise InputError(f"{self.path} has no row {row}; {extent}")
        return _orbit(self._rows[row - 1], self.path, row)


def read_orbit(path: Path, row: int) -> CatalogueOrbit:
    return Catalogue(path).orbit(row)


def _orbit(cells: dict[str, Any], path: Path, row: int) -> CatalogueOrbit:
    where = f"{path}, row {row}"
    if cells["broken"]:
        raise InputError(f"{where} has another number of fields than the header")
    if missing := [name for name in _NEEDED if name not in cells]:
        raise InputError(f"{path} has no column for {missing[0].replace('massratio', 'the mass ratio')} in JPL's units")
    x, y, z, vx, vy, vz, period, mu = (_number(cells[name], f"{where}: {name}") for name in _NEEDED)
    if not (0 < mu <= 0.5 and 0 < period < 1e3):
        raise InputError(
            f"{where} needs a mass ratio in (0, 0.5] and a period in (0, 1000); it has {mu:g} and {period:g}"
        )
    if "jacobi" in cells:
        stated, implied = _number(cells["jacobi"], f"{where}: jacobi"), _jacobi(np.array([x, y, z, vx, vy, vz]), mu)
        if not abs(stated - implied) < _JACOBI_MISMATCH:
            raise InputError(
                f"{where} states the Jacobi constant {stated:.8g}, but its state has {implied:.8g}. "
                "Its numbers were rounded or altered: download it again"
            )
    # JPL's frame is ours turned by half a turn.
    return CatalogueOrbit(mu, np.array([-x, -y, z, y - vx, -vy - x, vz]), period, _units(cells, period, where))
