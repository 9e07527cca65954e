"""A sweep: how many tori survive each value of its parameter, and how they come near to breaking down."""

from collections import Counter
from collections.abc import Callable, Sequence
from math import nan
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from hpctori.analysis.result import Result, a_result
from hpctori.analysis.sweeps import Line, breakdown_estimate
from hpctori.errors import InputError, Outcome
from hpctori.inputs import arguments
from hpctori.plots.style import COLOURS, new_figure, plain

_PANELS = {
    "strip": "width of the analytic strip, in turns",
    "sobolev": "Sobolev seminorm",
    "bundle_angle": "least angle of the bundles, in radians",
    "torsion": "torsion",
}
# An estimate is drawn if it is within so many times the way that the sweep has gone. Further off it means little.
_IN_SIGHT = 2.0


def _figures(row: Line, key: str) -> list[float]:
    value = (row["diagnostics"] or {}).get(key)
    return [nan if own is None else own for own in (value if isinstance(value, list) else [value])]


def _angle_names(row: Line, external: int) -> list[str]:
    counts = {r"\theta": len(row["diagnostics"]["strip"]) - external, r"\varphi": external}
    return [f"${name}_{i + 1}$" if count > 1 else f"${name}$" for name, count in counts.items() for i in range(count)]


def _panels(figure: Figure, result: Result, keys: Sequence[str]) -> dict[str, Axes]:
    panels = dict(zip(keys, figure.subplots(2, 2, sharex=True).flat, strict=True))
    for place, (key, axes) in enumerate(panels.items()):
        axes.set_title(_PANELS.get(key, "share of the tori"), fontsize=9, loc="left")
        axes.set_xlabel(plain(result.header.swept or "") if place > 1 else "")
        axes.tick_params(labelsize=8, which="both")
    return panels


def _mark_breakdown(
    panels: dict[str, Axes], result: Result, lifted: Sequence[Line], value: Callable[[Line], float]
) -> str:
    """On the side of the start where the sweep has gone furthest. Returns it in words."""
    header, name = result.header, result.header.swept or ""
    start = header.start[name]
    side = np.sign(header.target[name] - start)
    rows = sorted((row for row in lifted if side * (value(row) - start) > 0), key=lambda row: side * value(row))
    ways = [side * (value(row) - start) for row in rows]
    forced = len(header.frequencies) if start == 0 else 0
    way = breakdown_estimate(ways, [row["diagnostics"]["strip"] for row in rows], forced)
    if way is None or way > _IN_SIGHT * max(side * (own - start) for own in header.values):
        return "no breakdown is in sight"
    for axes in panels.values():
        axes.axvline(start + side * way, color="black", linestyle="--", linewidth=0.9)
    return f"estimated breakdown (dashed) at {plain(name)} = {start + side * way:.3g}"


def _of_one(result: Result, rows: Sequence[Line], value: Callable[[Line], float]) -> Figure:
    if not (lifted := [row for row in rows if row["diagnostics"]]):
        raise InputError(f"{result.path} has no lifted torus in the sweep of torus {rows[0]['id']}")
    panels = _panels(figure := new_figure(7.2, 5.4), result, list(_PANELS))
    labels = {"strip": _angle_names(lifted[0], len(result.header.frequencies)), "sobolev": ["$H^1$", "$H^2$", "$H^3$"]}
    for key, axes in panels.items():
        columns = np.transpose([_figures(row, key) for row in lifted])
        for place, column in enumerate(columns):
            style: dict[str, Any] = {"color": COLOURS[(place + 1) % len(COLOURS)], "markersize": 3.5, "linewidth": 1.1}
            axes.plot(
                list(map(value, lifted)), column, "o-", label=labels[key][place] if key in labels else None, **style
            )
        if key in ("strip", "sobolev") and (columns > 0).any():
            axes.set_yscale("log")
        else:
            axes.set_ylim(0, 1.15 * np.max(columns, initial=0, where=np.isfinite(columns)) or 1)
    for outcome, count in Counter(row["outcome"] for row in rows if not row["diagnostics"]).items():
        places = [value(row) for row in rows if row["outcome"] == outcome]
        for key, axes in panels.items():
            style = {"color": "#999999" if outcome == Outcome.PENDING else COLOURS[0], "clip_on": False}
            label = f"{plain(outcome)} ({count})" if key == "torsion" else None
            axes.plot(places, [0] * len(places), "x", transform=axes.get_xaxis_transform(), label=label, **style)
    for axes in panels.values():
        if axes.get_legend_handles_labels()[0]:
            axes.legend(frameon=False, fontsize=8)
    first, rho = lifted[0], np.atleast_1d(lifted[0]["rho"])
    name = plain(first["label"] or "") or ", ".join(
        [*(rf"$\rho$ = {own:.6f}" for own in rho), f"$T$ = {first['T']:.4f}"]
    )
    figure.suptitle(f"{name}: {_mark_breakdown(panels, result, lifted, value)}", fontsize=10)
    return figure


def _draw_shares(axes: Axes, sweeps: Sequence[Sequence[Line]], places: Sequence[float]) -> None:
    counts = [Counter(row["outcome"] for row in rows) for rows in zip(*sweeps, strict=True)]
    outcomes = sorted(sum(counts, Counter()).items(), key=lambda pair: (pair[0] != Outcome.LIFTED, -pair[1]))
    for (outcome, _), colour in zip(outcomes, (COLOURS[1], COLOURS[0], *COLOURS[2:]), strict=False):
        shares = [100 * count[outcome] / len(sweeps) for count in counts]
        axes.plot(places, shares, "o-", color=colour, markersize=3.5, linewidth=1.1, label=plain(outcome))
    axes.set_ylim(-3, 103)
    axes.yaxis.set_major_formatter("{x:.0f}%")
    axes.legend(frameon=False, fontsize=8)


def _of_all(result: Result, sweeps: Sequence[Sequence[Line]], value: Callable[[Line], float]) -> Figure:
    panels = _panels(figure := new_figure(7.2, 5.4), result, ["shares", "strip", "sobolev", "bundle_angle"])
    _draw_shares(panels.pop("shares"), sweeps, places := list(map(value, sweeps[0])))
    panels["strip"].set_title("narrowest analytic strip, in turns", fontsize=9, loc="left")
    panels["sobolev"].set_title("Sobolev seminorm $H^3$", fontsize=9, loc="left")
    for key, axes in panels.items():
        pick = np.fmax if key == "sobolev" else np.fmin
        lines = np.array([[pick.reduce([nan, *_figures(row, key)]) for row in rows] for rows in sweeps])
        segments = [np.column_stack([places, line]) for line in lines]
        faint = float(np.clip(20 / len(lines), 0.03, 0.7))
        axes.add_collection(LineCollection(segments, colors=COLOURS[1], linewidths=0.6, alpha=faint, rasterized=True))
        if (lines > 0).any():
            ends = [
                (places[last], line[last])
                for line in lines
                if 0 <= (last := np.flatnonzero(line > 0).max(initial=-1)) < len(line) - 1
            ]
            if ends:
                axes.plot(*np.transpose(ends), ".", color=COLOURS[0], markersize=3, label="last value lifted")
            axes.set(yscale="log", ylim=(lines[lines > 0].min() / 1.3, np.nanmax(lines) * 1.3))
    if panels["strip"].get_legend_handles_labels()[0]:
        panels["strip"].legend(frameon=False, fontsize=8)
    figure.suptitle(f"{len(sweeps)} tori, each at {len(places)} values", fontsize=10)
    return figure


@arguments.checked(result=a_result, torus=arguments.whole(0))
def plot_sweep(result: Result, torus: int | None = None) -> Figure:
    """The diagnostics against the parameter of a sweep: of all its tori with the share that survive, or of one.

    Args:
        result: as `run` or `load` gives it.
        torus: the id of any of the lifts of one circular torus, to draw that alone, with its estimated breakdown.

    Example:
        >>> import hpctori
        >>> system = {"name": "sun-earth", "eccentricity": [0.01, 0.02, 0.03]}
        >>> result = hpctori.run({"system": system, "family": {"rho": 0.0898370292, "period": 3.6}}, "sweep")
        >>> hpctori.plots.plot_sweep(result).savefig("sweep.png")
    """
    name, lifts, table = result.header.swept, result.header.lifts, result.table()
    if name is None:
        raise InputError(f"{result.path} is no sweep: in a config, give `eccentricity` or one of `parameters` a list")
    if torus is not None and torus >= len(table):
        raise InputError(f"{result.path} has no torus {torus}; its ids go from 0 to {len(table) - 1}")

    def value(row: Line) -> float:
        return float(row["parameters"][name])

    sweeps = [sorted(table[first : first + lifts], key=value) for first in range(0, len(table), lifts)]
    if torus is None and len(sweeps) > 1:
        return _of_all(result, sweeps, value)
    return _of_one(result, sweeps[(torus or 0) // lifts], value)
