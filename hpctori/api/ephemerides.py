"""The work of `hpctori ephemeris`: from a stored torus to a file for flight tools, and its picture."""

from pathlib import Path
from typing import Any

import hpctori
from hpctori.api.results import open_for_command
from hpctori.runtime import progress
from hpctori.solar_system import files
from hpctori.solar_system.correction import ephemeris
from hpctori.store.output import PICTURES, Output, picture_writer, write_all


def write(
    source: Path,
    path: Path,
    overwrite: bool,
    *,
    torus: int | None,
    circular: bool,
    furthest: bool,
    name: str,
    naif_id: int,
    ref_frame: str | None,
    plot: Path | None,
    **options: Any,
) -> dict[str, Any]:
    """Returns the report. `options` are those of `hpctori.ephemeris`."""
    label = files.Label(name, naif_id, ref_frame)
    label.check(path)
    inputs = source, options["kernel"]
    output = Output(path, overwrite, files.SUFFIXES, inputs)
    picture = plot and Output(plot, overwrite, PICTURES, inputs)
    with progress.displayed(f"preparing {path}"):
        found = ephemeris(open_for_command(source, None, furthest).torus(torus, circular), **options)
        progress.show(f"writing {path}")
        drawn = {picture: picture_writer(lambda: hpctori.plots.plot_ephemeris(found))} if picture else {}
        write_all({output: files.writer(found, label), **drawn})
    return found.report
