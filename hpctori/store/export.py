"""Files for other programs: a torus as NPZ, and tables as CSV."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from hpctori.arrays import Array
from hpctori.errors import InputError
from hpctori.fourier import Grid
from hpctori.method.iterate import Iterate
from hpctori.models.frames import Frame
from hpctori.models.registry import is_shipped
from hpctori.models.systems import Scale
from hpctori.models.three_body import ELLIPTIC
from hpctori.store.atomic import replacing
from hpctori.text import one_line, spreadsheet_safe
from hpctori.torus import Torus

NPZ_VERSION = 1
_LAST_COLUMNS = ("revolutions", "orbit_rho", "orbit_T", "orbit_multiplier")


def _as_keys(scale: Scale | None) -> dict[str, Any]:
    return {} if scale is None else {"length_km": scale.length_km, "time_s": scale.time_s}


def write_arrays(path: Path, arrays: Mapping[str, Any], frame: Frame) -> None:
    with replacing(path) as temporary, temporary.open("wb") as file:
        np.savez(
            file, **{**arrays, **_as_keys(frame.scale)}, frame="\n".join(frame.description), format_version=NPZ_VERSION
        )


def write_torus(path: Path, torus: Torus) -> None:
    # A user's parameter could have the name of one of our keys.
    prefix = "" if is_shipped(torus.model) else "parameter_"
    arrays = {prefix + name: value for name, value in torus.parameters.items()} | {
        "K": torus.K,
        "W": torus.W,
        "W_stable": torus.W_stable,
        "rho": torus.rho,
        "T": torus.period,
        "multiplier": torus.multiplier,
        "revolutions": torus.revolutions,
        "model": torus.model.name,
        "frequencies": np.array(torus.model.frequencies, float),
    }
    write_arrays(path, arrays, torus.output_frame())


def read_torus(path: Path) -> Torus:
    """A torus of the elliptic problem from an NPZ file, ours or another program's. Nothing vouches for it yet."""
    try:
        with np.load(path, allow_pickle=False) as file:
            fields = np.moveaxis(np.stack([file[key] for key in ("K", "W", "W_stable")]).astype(float), -1, 1)
            mu, e, rho, period, multiplier = (float(file[key]) for key in ("mu", "e", "rho", "T", "multiplier"))
            model = str(file.get("model", ELLIPTIC.name))
    except (OSError, ValueError, KeyError, TypeError, EOFError, BadZipFile) as error:
        raise InputError(f"{path} is not an exported torus of the elliptic problem: {error}") from None
    finite = np.isfinite(fields).all() and np.isfinite([mu, e, rho, period, multiplier]).all()
    if (
        model != ELLIPTIC.name
        or fields.ndim != 5
        or fields.shape[1] != 6
        or not finite
        or min(multiplier, period, fields.size) <= 0
    ):
        raise InputError(f"{path} must hold finite arrays of shape (m, N1, N2, 6), of the elliptic problem")
    fields, rate = np.ascontiguousarray(fields), multiplier ** (1 / fields.shape[2])
    iterate = Iterate(
        ELLIPTIC, {"mu": mu, "e": e}, np.array([rho]), period, rate, Grid(fields.shape[3:]), fields[0], fields[1:]
    )
    return Torus(iterate, np.nan, np.nan)


def write_numbers(path: Path, comments: Iterable[str], columns: Sequence[str], rows: Array) -> None:
    """Lines that start with # state the frame and the units. Then come a header and the rows."""
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8") as file:
        # A comma would let a spreadsheet take the rest of a comment for a cell of its own.
        file.writelines(f"# {one_line(comment).replace(',', ';')}\n".replace(";=", "; =") for comment in comments)
        np.savetxt(file, rows, "%.17g", ",", header=",".join(columns), comments="")


def _cells(name: str, value: Any, width: int) -> dict[str, Any]:
    if isinstance(value, dict):
        return {f"{key}_reached": number for key, number in value.items() if key != "e"}
    if name.endswith("grid"):
        return {f"{name.removesuffix('grid')}N{i + 1}": value and value[i] for i in range(width)}
    if isinstance(value, list):
        return {name: f"({' '.join(map(str, value))})"}
    return {name: spreadsheet_safe(value) if isinstance(value, str) else value}


def write_table(path: Path, table: Sequence[Mapping[str, Any]], angles: int, scale: Scale | None = None) -> None:
    """Its figures are in the model's units, which the last two columns state if they are known."""
    rows = [{key: cell for item in row.items() for key, cell in _cells(*item, angles).items()} for row in table]
    units = _as_keys(scale)
    rows = [row | units for row in rows]
    # Programs may count the columns, so the newer ones come last.
    columns = sorted({key: None for row in rows for key in row}, key=lambda key: key in (*_LAST_COLUMNS, *units))
    with replacing(path) as temporary, temporary.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(map(spreadsheet_safe, columns))
        writer.writerows([row.get(column) for column in columns] for row in rows)
