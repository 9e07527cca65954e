"""Writing what a result holds as .npz or .csv files, for other programs."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from hpctori.analysis.export import SUFFIXES, write_columns, write_table, write_torus
from hpctori.analysis.result import Result
from hpctori.api.results import open_for_command
from hpctori.errors import InputError
from hpctori.models.systems import Units
from hpctori.paths import tables
from hpctori.runtime import progress
from hpctori.store.output import Output, Writer
from hpctori.torus import Torus

_TABLES: dict[str, Callable[..., tuple[tables.Columns, list[str]]]] = {
    "trajectory": tables.of_trajectory,
    "section": tables.of_section,
    "manifold": tables.of_manifold,
}


def write(
    source: Path,
    path: Path,
    overwrite: bool,
    what: str | None,
    *,
    torus: int | None,
    circular: bool,
    furthest: bool,
    model: str | None,
    length_km: float | None,
    time_s: float | None,
    **options: Any,
) -> None:
    """`what` is "trajectory", "section" or "manifold", with its `options`.

    Without it, an .npz file gets the torus itself, and a .csv file the table of all the tori.
    """
    output = Output(path, overwrite, SUFFIXES, [source])
    with progress.displayed(f"preparing {path}"):
        result, units = open_for_command(source, model, furthest), Units(length_km, time_s)
        if what is None and path.suffix.lower() == ".csv":
            output.write(lambda aside: _write_table(aside, result, torus, units))
            return
        chosen = result.torus(torus, circular).with_units(units)
        output.write(partial(write_torus, torus=chosen) if what is None else _of_points(what, chosen, **options))


def _write_table(path: Path, result: Result, which: int | None, units: Units) -> None:
    """One line for each torus of the result, or for the one with the id `which`."""
    rows, header = [row for row in result.table() if which in (None, row["id"])], result.header
    if not rows:
        raise InputError(f"{result.path} has no torus {which}")
    scale = Units.in_config(header.config).updated(units).scale(header.target["mu"]) if header.shipped else None
    write_table(path, rows, header.degrees - 2 + len(header.frequencies), scale)


def _of_points(what: str, torus: Torus, frame: str, **options: Any) -> Writer:
    output = torus.output_frame(frame)
    columns, notes = _TABLES[what](torus, output, **options)
    rho = "" if torus.rho == () else f"rho = {torus.rho} and "
    title = "; ".join(filter(None, [f"{what} of the torus with {rho}T = {torus.period!r}", torus.doubling, *notes]))
    return lambda path: write_columns(path, columns, output, [title])
