"""The multipliers of a family against its period, with the gaps where no torus was found."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from hpctori.analysis.result import Result, a_result
from hpctori.analysis.sweeps import at_the_furthest_value
from hpctori.errors import InputError, Outcome
from hpctori.inputs import arguments
from hpctori.numerics.multipliers import from_polar_form, in_polar_form, is_hyperbolic, is_neutral
from hpctori.plots.atlas import Line
from hpctori.plots.style import COLOURS, new_figure, plain

_TYPES = {"real pair": COLOURS[0], "elliptic pair": COLOURS[1], "complex, unstable": COLOURS[2]}
_BANDS: dict[str, str] = {
    Outcome.FOLD: "#f6d9a8",
    Outcome.BREAKDOWN: "#d9cbea",
    Outcome.RESONANCE: "#bfe3e0",
    Outcome.EFFORT_LIMIT: "#dcdcb0",
    Outcome.WRONG_TYPE: "#d5dfec",
    Outcome.PENDING: "#f0f0f0",
}
_OTHER_FAILURES, _CIRCULAR = "#f3c6d3", "#9a9a9a"


def _period(row: Line) -> float:
    return float(row["orbit_T"] or row["T"])


def _points(rows: Sequence[Line], circular: bool) -> Iterator[tuple[str, float, float, float]]:
    """The type, the period, the modulus and the turns of each multiplier that is not under 1, over one revolution."""
    for row in rows:
        error = None if circular else row["bundle_error"]
        for multiplier in map(from_polar_form, row["circular_multipliers" if circular else "multipliers"] or ()):
            own = -(abs(multiplier) ** 0.5) + 0j if row["revolutions"] == 2 else multiplier
            kind = 1 if is_neutral(own, error) else 0 if is_hyperbolic(own, error) else 2
            if kind == 1 or abs(own) > 1:
                yield list(_TYPES)[kind], _period(row), abs(own), abs(in_polar_form(own)["turns"])


def _cause(row: Line) -> str:
    return str(row["detail"].partition(":")[0] if row["outcome"] == Outcome.NO_CIRCULAR_TORUS else row["outcome"])


def _shade_gaps(panels: Sequence[Axes], rows: Sequence[Line], found: Sequence[Line]) -> list[Patch]:
    """A missing torus is a band that reaches half-way to the nearest periods on either side."""
    periods, have = np.unique([_period(row) for row in rows]), {row["id"] for row in found}
    middles = (periods[1:] + periods[:-1]) / 2
    edges = [*(2 * periods[:1] - middles[:1]), *middles, *(2 * periods[-1:] - middles[-1:])] if len(middles) else []
    edges = edges or [0.999 * periods[0], 1.001 * periods[0]]
    gaps = defaultdict(list)
    for row in rows:
        if row["id"] not in have:
            gaps[_cause(row)].append(int(np.searchsorted(periods, _period(row))))
    handles = []
    for cause, places in sorted(gaps.items(), key=lambda gap: -len(gap[1])):
        colour = _BANDS.get(cause, _OTHER_FAILURES)
        for axes in panels:
            spans = [(edges[i], edges[i + 1] - edges[i]) for i in set(places)]
            axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), color=colour, linewidth=0.3, zorder=0)
        handles.append(Patch(color=colour, label=f"{plain(cause)} ({len(places)})"))
    return handles


@arguments.checked(result=a_result, circular=arguments.flag)
def plot_multipliers(result: Result, circular: bool = False) -> Figure:
    """The modulus and the argument of the normal multipliers against the period. Shaded bands are the failures.

    Args:
        result: as `run` or `load` gives it.
        circular: whether to take the tori before their lift.

    Example:
        >>> import hpctori
        >>> family = {"rho": [0.0898370292], "period": [3.5, 3.6]}
        >>> result = hpctori.run({"system": {"name": "sun-earth"}, "family": family}, "results")
        >>> hpctori.plots.plot_multipliers(result).savefig("multipliers.png")
    """
    rows = [row for row in at_the_furthest_value(result) if row["T"] is not None]
    if not rows:
        raise InputError(f"{result.path} has no torus yet whose period is known")
    ids = set(result.ids(circular))
    found, header = [row for row in rows if row["id"] in ids], result.header
    figure, size = new_figure(7.2, 6), float(np.clip(3000 / len(rows), 4, 18))
    above, below = panels = figure.subplots(2, sharex=True)

    def draw(points: Sequence[tuple[str, float, float, float]], label: str, colour: str, area: float) -> list[Line2D]:
        for axes, column in zip(panels, (2, 3), strict=True):
            axes.scatter(*([point[i] for point in points] for i in (1, column)), s=area, color=colour, linewidths=0)
        return [Line2D([], [], color=colour, marker="o", markersize=4, linestyle="", label=label)] if points else []

    moved = {name: value for name, value in header.target.items() if value != header.start[name] and not circular}
    handles: list[Any] = draw(list(_points(rows, True)), "before the lift", _CIRCULAR, size / 2) if moved else []
    points = list(_points(found, circular))
    for kind, colour in _TYPES.items():
        handles += draw([point for point in points if point[0] == kind], kind, colour, size)
    handles += _shade_gaps(panels, rows, found)

    above.set(yscale="log", ylabel="modulus, if at least 1")
    if above.get_ylim()[1] < 1.1:  # or round-off would fill the panel
        above.set_ylim(0.97, 1.6)
    narrow = above.get_ylim()[1] < 30
    above.yaxis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 5, 7) if narrow else (1,)))
    above.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    above.yaxis.set_minor_formatter(NullFormatter())
    below.set(xlabel="period of one revolution, $T$", ylabel="argument, in turns", ylim=(-0.02, 0.52))
    figure.legend(handles=handles, loc="outside lower center", ncols=4, frameon=False, fontsize=8.5)
    where = "".join(f", {plain(name)} = {value:.6g}" for name, value in moved.items())
    planned = result.counts()["planned"] // header.lifts
    above.set_title(f"Normal multipliers of {len(found)} of {planned} tori{where}", fontsize=10)
    return figure
