"""A sweep, torus by torus: the diagnostics along it, and where they say that the torus breaks down."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hpctori.analysis.figures import diagnose
from hpctori.analysis.result import Result
from hpctori.runtime import progress

Line = Mapping[str, Any]

# The trend of a strip is that of its last few values.
_LAST = 4


class Diagnostic(NamedTuple):
    """As one number for each torus."""

    label: str
    pick: Callable[[list[float]], float] = min  # among those of a list


DIAGNOSTICS = {
    "sobolev": Diagnostic("Sobolev seminorm $H^3$", max),
    "strip": Diagnostic("narrowest analytic strip, in turns"),
    "bundle_angle": Diagnostic("least angle of the bundles, in radians"),
    "torsion": Diagnostic("torsion"),
}


def figures_of(row: Line, key: str) -> list[float]:
    """One of a torus's diagnostics, as a list, with NaN for what is not known."""
    value = (row["diagnostics"] or {}).get(key)
    return [np.nan if own is None else own for own in (value if isinstance(value, list) else [value])]


def one_figure(row: Line, key: str) -> float:
    """NaN if the torus has none."""
    known = [own for own in figures_of(row, key) if not np.isnan(own)]
    return DIAGNOSTICS[key].pick(known) if known else np.nan


def at_the_furthest_value(result: Result) -> list[dict[str, Any]]:
    """The table of a result, with one line for each circular torus."""
    return [row for row in result.table() if row["parameters"] == result.header.target]


def with_diagnostics(result: Result, rows: Sequence[Line]) -> list[Line]:
    """Those of lifted tori. A file of an older format has no diagnostics, so they are computed, which takes flows."""
    complete: list[Line] = []
    for row in rows:
        if not row["diagnostics"]:
            progress.show("diagnosing", len(complete), len(rows))
        complete.append({**row, "diagnostics": row["diagnostics"] or diagnose(result.torus(row["id"]))})
    return complete


def breakdown_estimate(ways: Sequence[float], strips: Sequence[Sequence[float | None]], forced: int) -> float | None:
    """The way from the start of the parameter at which the first strip would close. None if none is narrowing.

    The `ways` rise. A strip narrows about linearly in them. But if the parameter is a forcing, the k-th harmonic in
    an external angle grows as its k-th power, so the strips of those last angles narrow linearly in its logarithm.
    """
    estimates = []
    for angle, widths in enumerate(zip(*strips, strict=True)):
        by_logarithm = angle >= len(strips[0]) - forced
        known = [(way, width) for way, width in zip(ways, widths, strict=True) if width is not None and way > 0][
            -_LAST:
        ]
        if len(known) < 3:
            continue
        places, last = np.transpose(known)
        slope, at_zero = np.polyfit(np.log(places) if by_logarithm else places, last, 1)
        if slope < 0 and last[-1] < last[0]:
            end = -at_zero / slope
            estimates.append(max(places[-1], np.exp(min(end, 700)) if by_logarithm else end))
    return float(min(estimates)) if estimates else None
