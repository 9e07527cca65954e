"""The work of `hpctori ephemeris`: from a stored torus to a file for flight tools, and its picture."""

from pathlib import Path
from typing import Any

from hpctori import api, progress
from hpctori.api.results import open_for_command
from hpctori.errors import InputError
from hpctori.solar_system import files
from hpctori.solar_system.correction import ephemeris


def write(
    source: Path,
    path: Path,
    overwrite: bool,
    *,
    torus: int | None,
    circular: bool,
    name: str,
    naif_id: int,
    plot: Path | None,
    **options: Any,
) -> dict[str, Any]:
    """Returns the report. `options` are those of `hpctori.ephemeris`."""
    files.check(path, overwrite, name, naif_id)
    if (kernel := options["kernel"]) and kernel.exists() and path.exists() and path.samefile(kernel):
        raise InputError(f"{path} is the planetary kernel itself: choose another name for the trajectory")
    if plot is not None:
        api.pictures.check(plot, overwrite)
    with progress.displayed(f"preparing {path}"):
        found = ephemeris(open_for_command(source, None).torus(torus, circular), **options)
        progress.show(f"writing {path}")
        found.save(path, name=name, naif_id=naif_id, overwrite=overwrite)
    if plot is not None:
        api.pictures.write(lambda: api.pictures.ephemeris(found), plot, overwrite)
    return found.report
