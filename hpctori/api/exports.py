"""Writing what a result holds as .npz or .csv files, for other programs."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from hpctori import progress
from hpctori.analysis import tables
from hpctori.api.results import open_for_command
from hpctori.errors import InputError
from hpctori.models.systems import Units
from hpctori.store.atomic import check_output
from hpctori.store.export import write_arrays, write_numbers, write_table, write_torus
from hpctori.store.result import Result
from hpctori.torus import Torus

_TABLES: dict[str, Callable[..., tables.Table]] = {
    "trajectory": tables.trajectory_table,
    "section": tables.section_table,
    "manifold": tables.whisker_table,
}


def write(
    source: Path,
    path: Path,
    overwrite: bool,
    what: str | None,
    *,
    torus: int | None,
    circular: bool,
    model: str | None,
    length_km: float | None,
    time_s: float | None,
    **options: Any,
) -> None:
    """`what` is "trajectory", "section" or "manifold", with its `options`.

    Without it, an .npz file gets the torus itself, and a .csv file the table of all the tori.
    """
    check_output(path, overwrite)
    with progress.displayed(f"preparing {path}"):
        result, units = open_for_command(source, model), Units(length_km, time_s)
        if what is not None:
            _write_points(path, what, result.torus(torus, circular).with_units(units), **options)
        elif path.suffix.lower() == ".npz":
            write_torus(path, result.torus(torus, circular).with_units(units))
        else:
            _write_table(path, result, torus, units)


def _write_table(path: Path, result: Result, which: int | None, units: Units) -> None:
    """One line for each torus of the result, or for the one with the id `which`."""
    rows, header = [row for row in result.table() if which in (None, row["id"])], result.header
    if not rows:
        raise InputError(f"{result.path} has no torus {which}")
    scale = Units.in_config(header.config).updated(units).scale(header.target["mu"]) if header.shipped else None
    write_table(path, rows, header.degrees - 2 + len(header.frequencies), scale)


def _write_points(path: Path, what: str, torus: Torus, frame: str, **options: Any) -> None:
    output = torus.output_frame(frame)
    points = _TABLES[what](torus, output, **options)
    title = f"{what} of the torus with {f'rho = {torus.rho} and ' * (torus.rho != ())}T = {torus.period!r}"
    title = "; ".join(filter(None, [title, torus.doubling, *points.notes]))
    if path.suffix.lower() == ".csv":
        write_numbers(path, [title, *output.description], points.columns, points.rows)
    else:
        write_arrays(path, dict(zip(points.columns, points.rows.T, strict=True), description=title), output)
