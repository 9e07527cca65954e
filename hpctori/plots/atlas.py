"""A family in the plane of energy and rotation number."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, ScalarFormatter

from hpctori.analysis.resonance_curves import resonance_curves
from hpctori.errors import ADVICE, InputError
from hpctori.method.resonances import DEFAULT_ORDER
from hpctori.plots.style import COLOURS, new_figure, plain, tidy
from hpctori.store.records import DONE, PENDING
from hpctori.store.result import Result

_LABELS = {
    "N1": r"grid points in $\theta$, $N_1$",
    "N2": r"grid points in $\varphi$, $N_2$",
    "multiplier": "unstable multiplier",
    "error": "invariance error",
    "time": "CPU seconds",
}
_OUTCOME_COLOURS = dict(
    zip(ADVICE, (COLOURS[0], COLOURS[4], "#f0b95a", COLOURS[2], *COLOURS[5:], "#555555", "black"), strict=True)
)
_OUTCOME_COLOURS |= {DONE: COLOURS[1], "computed": COLOURS[1], PENDING: "#cccccc"}

Row = Mapping[str, Any]


def _value(row: Row, colour: str, circular: bool) -> float:
    stage = "circular_" if circular else ""
    if colour in ("N1", "N2"):
        return float([*row[f"{stage}grid"], 1][int(colour[1]) - 1])
    keys = {
        "multiplier": f"{stage}multiplier",
        "time": f"{stage}cpu_seconds",
        "error": "circular_error" if circular else "torus_error",
    }
    return float(row[keys[colour]])


def _plane(result: Result) -> tuple[Figure, Axes, list[Row]]:
    """Empty axes that hold the whole family, and the tori that have a place in them."""
    if result.header.degrees != 3:
        raise InputError("an atlas shows one rotation number, so it needs 3 degrees of freedom")
    rows: list[Row] = [row for row in result.table() if row["energy"] is not None]
    if not rows:
        raise InputError(f"{result.path} has no circular torus yet")
    figure = new_figure(7.2, 4.8)
    axes = figure.add_subplot(xlabel="energy of the circular torus, $h$", ylabel=r"rotation number, $\rho$")
    axes.update_datalim([(row["energy"], row["rho"]) for row in rows])
    axes.margins(0.02)
    return figure, axes, rows


def _dots(axes: Axes, rows: Sequence[Row], among: int, **style: Any) -> Any:
    size = float(np.clip(45_000 / among, 5, 40))
    places = [row["energy"] for row in rows], [row["rho"] for row in rows]
    return axes.scatter(*places, s=size, linewidths=0, rasterized=among > 2000, **style)


def plot_atlas(result: Result, colour: str = "N1", circular: bool = False) -> Figure:
    """Coloured by N1, N2, outcome, multiplier, error or time. Only outcome and time show the failures."""
    if colour not in (*_LABELS, "outcome"):
        raise InputError(f"unknown colour {colour!r}; choose from: outcome, {', '.join(_LABELS)}")
    figure, axes, rows = _plane(result)
    lifted = [row for row in rows if row["outcome"] == DONE]
    if colour == "outcome":
        for outcome, shade in _OUTCOME_COLOURS.items():
            if chosen := [row for row in rows if ("computed" if circular else row["outcome"]) == outcome]:
                _dots(axes, chosen, len(rows), color=shade, label=f"{plain(outcome)} ({len(chosen)})")
        axes.legend(loc="upper left", fontsize=8, markerscale=2.0 if len(rows) > 2000 else 1.0, frameon=False)
    elif shown := rows if circular or colour == "time" else lifted:
        values = np.maximum([_value(row, colour, circular) for row in shown], 1e-17)
        low, high = values.min(), values.max()
        dots = _dots(axes, shown, len(rows), c=values, norm=LogNorm(low / 1.02, high * 1.02), cmap="viridis")
        bar = figure.colorbar(dots, label=_LABELS[colour], pad=0.02)
        if colour in ("N1", "N2", "multiplier"):
            bar.set_ticks(LogLocator(2) if high > 4 * low else np.unique(np.rint(np.geomspace(low, high, 5))).tolist())
            bar.ax.yaxis.set_major_formatter(ScalarFormatter())
            bar.ax.yaxis.set_minor_formatter(NullFormatter())
            bar.ax.minorticks_off()
    planned = result.counts()["planned"]
    axes.set_title(f"{len(rows)} circular tori" if circular else f"{len(lifted)} of {planned} tori lifted", fontsize=10)
    axes.autoscale_view()
    tidy(axes, 7)
    return figure


def plot_resonances(result: Result, order: int = DEFAULT_ORDER, circular: bool = False) -> Figure:
    """The resonant curves up to `order`, over the tori. Those of lowest order are labelled with their kappa."""
    curves = resonance_curves(result, order)
    figure, axes, rows = _plane(result)
    _dots(axes, [row for row in rows if circular or row["outcome"] == DONE], len(rows), color="#cfcfcf")
    orders = {kappa: sum(map(abs, kappa)) for kappa in curves}
    levels = np.arange(min(orders.values(), default=order), order + 2) - 0.5
    shades = ScalarMappable(BoundaryNorm(levels, 220), colormaps["plasma"])
    for rank, (kappa, points) in enumerate(curves.items()):
        shade = shades.to_rgba(np.array(orders[kappa]))
        axes.plot(*points.T, color=shade, linewidth=max(0.7, 7 / orders[kappa]), marker="|" if len(points) == 1 else "")
        if rank < 6:
            box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": shade, "linewidth": 0.6}
            place = points[int((0.25, 0.75, 0.5, 0.1, 0.6, 0.35)[rank] * len(points))]
            axes.text(place[0], place[1], str(kappa), fontsize=7, ha="center", va="center", bbox=box)
    figure.colorbar(
        shades, ax=axes, label=r"order, $|\kappa|_1$", ticks=levels[:-1] + 0.5, pad=0.02
    ).ax.minorticks_off()
    axes.set_title(f"Resonances up to order {order}, over the {'circular' if circular else 'lifted'} tori", fontsize=10)
    tidy(axes, 7)
    return figure
