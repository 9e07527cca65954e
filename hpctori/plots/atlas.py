"""A family in the plane of energy and rotation number."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, PowerNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter, ScalarFormatter

from hpctori.analysis.resonance_curves import resonance_curves
from hpctori.analysis.result import Result, a_result
from hpctori.analysis.sweeps import DIAGNOSTICS, Line, at_the_furthest_value, one_figure, with_diagnostics
from hpctori.errors import FAILURES, InputError, Outcome, by_caller, option, warn
from hpctori.inputs import arguments
from hpctori.numerics.resonances import DEFAULT_ORDER
from hpctori.plots.style import COLOURS, new_figure, plain, tidy

_LABELS = {
    "N1": r"grid points in $\theta$, $N_1$",
    "N2": r"grid points in $\varphi$, $N_2$",
    "multiplier": "unstable multiplier",
    "error": "invariance error",
    "time": "CPU seconds",
}
# The commonest verdicts have the plainest marks.
_MARKERS = dict(zip(FAILURES, "*osD^X<P>vphH.8d"[: len(FAILURES)], strict=True))
_BACKGROUNDS = {Outcome.LIFTED: "#b9cde5", Outcome.COMPUTED: COLOURS[1], Outcome.PENDING: "#dddddd"}

_CURVE_COLOURS = (*COLOURS, "#a6a600", "#0b2a5b")


def _value(row: Line, colour: str, circular: bool) -> float:
    stage = "circular_" if circular else ""
    if colour in DIAGNOSTICS:
        return one_figure(row, colour)
    if colour in ("N1", "N2"):
        return float([*row[f"{stage}grid"], 1][int(colour[1]) - 1])
    keys = {
        "multiplier": f"{stage}multiplier",
        "time": f"{stage}cpu_seconds",
        "error": "circular_error" if circular else "torus_error",
    }
    return float(row[keys[colour]])


def _plane(result: Result, circular: bool) -> tuple[Figure, Axes, list[Line]]:
    """Empty axes that hold the whole family, and the tori that have a place in them."""
    if result.header.degrees != 3:
        raise InputError("an atlas shows one rotation number, so it needs 3 degrees of freedom")
    known = "circular_grid" if circular else "energy"
    rows: list[Line] = [row for row in at_the_furthest_value(result) if row[known] is not None]
    if not rows:
        raise InputError(f"{result.path} has no circular torus, by whose energy an atlas places each torus")
    if not all(isinstance(row["rho"], float) for row in rows):
        other = by_caller("`hpctori plot multipliers`", "plot_multipliers")
        raise InputError(f"an atlas shows one rotation number, and {result.path} has other tori: draw it with {other}")
    figure = new_figure(7.2, 4.8)
    axes = figure.add_subplot(xlabel="energy of the circular torus, $h$", ylabel=r"rotation number, $\rho$")
    axes.update_datalim([(row["energy"], row["rho"]) for row in rows])
    axes.margins(0.02)
    return figure, axes, rows


def _held(result: Result, rows: Sequence[Line], circular: bool) -> list[Line]:
    ids = set(result.ids(circular))
    return [row for row in rows if row["id"] in ids]


def _dots(axes: Axes, rows: Sequence[Line], among: int, enlarged: float = 1.0, **style: Any) -> Any:
    size = enlarged * float(np.clip(45_000 / among, 5, 40))
    places = [row["energy"] for row in rows], [row["rho"] for row in rows]
    return axes.scatter(*places, s=size, rasterized=among > 2000, **{"linewidths": 0, **style})


def _progress(result: Result) -> tuple[str, float, Callable[[Line], float]]:
    """How far a failed lift got: the name of that measure, its value at the target, and its value for a torus."""
    start, target = result.header.start, result.header.target
    legs = [name for name in start if start[name] != target[name]]
    if len(legs) == 1 and start[legs[0]] == 0 < target[legs[0]]:
        return plain(legs[0]), target[legs[0]], lambda row: row["parameters_reached"].get(legs[0], 0.0)

    def share(row: Line) -> float:
        reached = start | row["parameters_reached"]
        return sum((reached[name] - start[name]) / (target[name] - start[name]) / len(legs) for name in legs)

    return "share of the way", 1.0, share


def _show_outcomes(figure: Figure, axes: Axes, rows: Sequence[Line], result: Result, circular: bool) -> None:
    """A failed torus has the mark of its verdict, in the colour of how far it got."""
    name, end, reached = _progress(result)
    scale, handles = ScalarMappable(PowerNorm(0.5, 0, end), "inferno_r"), []
    outcomes = [Outcome.COMPUTED if circular else row["outcome"] for row in rows]
    for outcome in sorted(set(outcomes), key=lambda word: (word in _MARKERS, -outcomes.count(word), word)):
        chosen = [row for row, own in zip(rows, outcomes, strict=True) if own == outcome]
        marker, shade = _MARKERS.get(outcome, "o"), _BACKGROUNDS.get(outcome, "#555555")
        if outcome in _BACKGROUNDS:
            _dots(axes, chosen, len(rows), color=shade)
        else:
            shades = scale.to_rgba(np.array(list(map(reached, chosen))))
            _dots(axes, chosen, len(rows), 2.4, c=shades, marker=marker, edgecolors="#333333", linewidths=0.25)
        label = f"{plain(outcome)} ({len(chosen)})"
        handles.append(Line2D([], [], color=shade, marker=marker, markersize=5, linestyle="", label=label))
    axes.legend(handles=handles, loc="upper left", fontsize=8, frameon=False)
    if set(outcomes) - set(_BACKGROUNDS):
        figure.colorbar(scale, ax=axes, label=f"{name} at which a failed torus was last verified", pad=0.02)


@arguments.checked(result=a_result, colour=arguments.choice("outcome", *_LABELS, *DIAGNOSTICS), circular=arguments.flag)
def plot_atlas(result: Result, colour: str = "N1", circular: bool = False) -> Figure:
    """The family in the plane of energy and rotation number. A sweep is shown at its furthest value.

    Args:
        result: as `run` or `load` gives it.
        colour: by "N1", "N2", "outcome", "multiplier", "error" or "time"; or by one of the keys of `diagnose`. Only
            outcome and time show the failures.
        circular: whether to take the tori before their lift.

    Example:
        >>> import hpctori
        >>> family = {"rho": [0.085, 0.0898370292], "tori": 6}
        >>> result = hpctori.run({"system": {"name": "sun-earth"}, "family": family}, "atlas")
        >>> hpctori.plots.plot_atlas(result, "multiplier").savefig("atlas.png")
    """
    if circular and colour in DIAGNOSTICS:
        raise InputError(f"the {colour} is stored for lifted tori alone: leave out {option('circular', True)}")
    figure, axes, rows = _plane(result, circular)
    lifted = [row for row in rows if row["outcome"] == Outcome.LIFTED]
    if colour == "outcome":
        _show_outcomes(figure, axes, rows, result, circular)
    elif shown := rows if colour == "time" else _held(result, rows, circular):
        shown = with_diagnostics(result, shown) if colour in DIAGNOSTICS else shown
        values = np.maximum([_value(row, colour, circular) for row in shown], 1e-17)
        if np.isnan(values).all():
            raise InputError(f"no torus of {result.path} has a {colour}")
        low, high = np.nanmin(values), np.nanmax(values)
        dots = _dots(axes, shown, len(rows), c=values, norm=LogNorm(low / 1.02, high * 1.02), cmap="viridis")
        bar = figure.colorbar(dots, label=_LABELS.get(colour) or DIAGNOSTICS[colour].label, pad=0.02)
        if colour in ("N1", "N2", "multiplier"):
            bar.set_ticks(LogLocator(2) if high > 4 * low else np.unique(np.rint(np.geomspace(low, high, 5))).tolist())
            bar.ax.yaxis.set_major_formatter(ScalarFormatter())
            bar.ax.yaxis.set_minor_formatter(NullFormatter())
            bar.ax.minorticks_off()
    header = result.header
    title = f"{len(lifted)} of {result.counts()['planned'] // header.lifts} tori lifted"
    title += f" to {plain(header.swept)} = {header.target[header.swept]:.6g}" if header.swept else ""
    axes.set_title(f"{len(rows)} circular tori" if circular else title, fontsize=10)
    axes.autoscale_view()
    tidy(axes, 7)
    return figure


@arguments.checked(result=a_result, order=arguments.whole(), circular=arguments.flag)
def plot_resonances(result: Result, order: int = DEFAULT_ORDER, circular: bool = False) -> Figure:
    """The resonant curves, over the tori. The legend gives the kappa of those of lowest order.

    Args:
        result: as `run` or `load` gives it.
        order: the highest that is drawn.
        circular: whether to take the tori before their lift.

    Example:
        >>> import hpctori
        >>> family = {"rho": [0.085, 0.0898370292], "tori": 6}
        >>> result = hpctori.run({"system": {"name": "sun-earth"}, "family": family}, "atlas")
        >>> hpctori.plots.plot_resonances(result, order=12).savefig("resonances.png")
    """
    curves = resonance_curves(result, order)
    if not curves:
        warn(f"no resonance up to order {order} crosses a row of this family: curves need rows of one rho")
    figure, axes, rows = _plane(result, circular)
    shown, few = _held(result, rows, circular), len(rows) < 300
    _dots(axes, shown, len(rows), color="black" if few else "#d3d9e0", zorder=3 if few else 1, label="tori")
    for rank, (kappa, points) in enumerate(curves.items()):
        size = sum(map(abs, kappa))
        style: dict[str, Any] = {"color": "#777777", "linewidth": 0.5, "zorder": 1.5}
        if rank < len(_CURVE_COLOURS):
            style = {"color": _CURVE_COLOURS[rank], "linewidth": max(1.2, 8 / size), "label": f"{kappa}, order {size}"}
        elif rank == len(_CURVE_COLOURS):
            style["label"] = f"{len(curves) - rank} more"
        if len(points) == 1:  # it meets one row only
            style |= {"marker": "|", "markersize": 22, "markeredgewidth": style["linewidth"], "linestyle": ""}
        axes.plot(*points.T, **style)
    legend = figure.legend(loc="outside right center", title=r"resonance $\kappa$", frameon=False, fontsize=8)
    for line in legend.get_lines():
        line.set(marker="", linestyle="-")
    axes.set_title(f"Resonances up to order {order}, over the {'circular' if circular else 'lifted'} tori", fontsize=10)
    tidy(axes, 7)
    return figure
