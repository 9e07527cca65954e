"""Tori and their whiskers in configuration space."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from mpl_toolkits.mplot3d.art3d import Line3DCollection

from hpctori.analysis.sections import spread_angles
from hpctori.analysis.trajectories import Whisker
from hpctori.arrays import Array
from hpctori.plots.style import COLOURS, axis_label, caption, new_figure, plain, tidy
from hpctori.torus import Torus

_PROJECTIONS = ((0, 1), (0, 2), (1, 2))


@dataclass(frozen=True)
class _Curves:
    points: Array  # (curves, samples, 3)
    colour: str
    width: float
    alpha: float
    label: str | None = None

    @property
    def style(self) -> dict[str, Any]:
        return {"colors": self.colour, "linewidths": self.width, "alpha": self.alpha, "rasterized": True}


def _sweep(torus: Torus, direction: Array, laps: float, count: int) -> Array:
    """Curves on the torus that start on the generator and move along `direction` in the angles and `laps` in tau."""
    along = np.linspace(0, 1, 129)
    angles = spread_angles(len(torus.grid), count)[:, :, None] + np.multiply.outer(direction, along)[:, None]
    points = torus.points_at(angles.reshape(len(angles), count * len(along)), np.tile(laps * along, count))
    return points[:3].T.reshape(count, len(along), 3)


def _torus_curves(torus: Torus, colour: str, label: str | None) -> list[_Curves]:
    forced = max(torus.grid[torus.model.degrees - 2 :], default=1) > 1
    generator = _sweep(torus, np.eye(max(1, len(torus.grid)))[0, : len(torus.grid)], 0.0, 16 if forced else 1)
    surface = _sweep(torus, torus.turns, 1.0, 200 if forced else 120)
    return [_Curves(surface, colour, 0.3, 0.45, label), _Curves(generator, "black", 0.3 if forced else 1.0, 1.0)]


def _limits(layers: Sequence[_Curves]) -> Array:
    points = np.concatenate([layer.points.reshape(-1, 3) for layer in layers])
    low, high = np.nanmin(points, 0), np.nanmax(points, 0)
    margin = np.maximum(0.04 * (high - low), 0.02 * (high - low).max())
    return np.stack([low - margin, high + margin], 1)


def _in_space(axes: Any, layers: Sequence[_Curves], limits: Array, degrees: int) -> None:
    axes.computed_zorder = False
    for layer in layers:
        axes.add_collection(
            Line3DCollection([curve[np.isfinite(curve[:, 0])] for curve in layer.points], **layer.style), autolim=False
        )
    for i, name in enumerate("xyz"):
        axes.set(**{f"{name}lim": limits[i]})
        getattr(axes, f"set_{name}label")(axis_label(i, degrees), labelpad=7)
        getattr(axes, f"{name}axis").pane.set_alpha(0.3)
    spans = np.ptp(limits, axis=1)
    axes.set_box_aspect(np.maximum(spans / spans.max(), 0.65), zoom=0.86)
    axes.view_init(20, -38)
    tidy(axes, 3)
    axes.tick_params(labelsize=7, pad=2)


def _with_projections(layers: Sequence[_Curves], degrees: int, title: str) -> Figure:
    figure, limits = new_figure(9, 8), _limits(layers)
    _in_space(figure.add_subplot(2, 2, 1, projection="3d"), layers, limits, degrees)
    for place, (across, up) in enumerate(_PROJECTIONS, 2):
        axes = figure.add_subplot(2, 2, place, xlabel=axis_label(across, degrees), ylabel=axis_label(up, degrees))
        for layer in layers:
            axes.add_collection(LineCollection(list(layer.points[..., [across, up]]), **layer.style))
        axes.set(xlim=limits[across], ylim=limits[up])
        tidy(axes)
    handles = [Line2D([], [], color=layer.colour, label=layer.label) for layer in layers if layer.label]
    handles.append(Line2D([], [], color="black", label="generator"))
    columns = 4 if all(len(layer.label or "") < 20 for layer in layers) else 3
    figure.legend(handles=handles, loc="outside lower center", ncols=columns, frameon=False, fontsize=9)
    figure.suptitle(title, fontsize=11)
    return figure


def plot_tori(tori: Sequence[Torus], labels: Sequence[str] | None = None) -> Figure:
    """Generated tori with their generators in black, in space and in three projections."""
    names = [plain(label) for label in labels] if labels else ["torus"] if len(tori) == 1 else list(map(caption, tori))
    pairs = [
        _torus_curves(torus, COLOURS[i % len(COLOURS)], name)
        for i, (torus, name) in enumerate(zip(tori, names, strict=True))
    ]
    layers = [pair[0] for pair in pairs] + [pair[1] for pair in pairs]
    return _with_projections(layers, tori[0].model.degrees, caption(tori[0]) if len(tori) == 1 else "")


def plot_gallery(tori: Sequence[Torus], columns: int = 4) -> Figure:
    """One view in space of each torus, all to the same scale."""
    columns = min(columns, len(tori))
    rows, curves = -(-len(tori) // columns), [_torus_curves(torus, COLOURS[0], None) for torus in tori]
    figure, limits = new_figure(3.5 * columns, 3.4 * rows), _limits([pair[0] for pair in curves])
    for place, (torus, layers) in enumerate(zip(tori, curves, strict=True), 1):
        axes = figure.add_subplot(rows, columns, place, projection="3d")
        _in_space(axes, layers, limits, torus.model.degrees)
        axes.set_title(caption(torus), fontsize=8, y=0.96)
    return figure


def plot_manifold(torus: Torus, whiskers: Mapping[str, Whisker]) -> Figure:
    """A torus with its whiskers, keyed by 'unstable' and 'stable'."""
    colours = {"unstable": COLOURS[0], "stable": COLOURS[1]}
    layers = []
    for kind, whisker in whiskers.items():
        # The first laps cannot be told from the torus, and would only hide it.
        away = abs(whisker.times) > np.nanmax(abs(whisker.times), axis=1, keepdims=True) - 0.5 * torus.period
        states = np.where(away[..., None], whisker.states[..., :3], np.nan)
        layers.append(_Curves(states, colours[kind], 0.4, 0.7, f"{kind} whisker"))
    return _with_projections([*_torus_curves(torus, "#999999", "torus"), *layers], torus.model.degrees, caption(torus))
