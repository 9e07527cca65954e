"""Poincare sections."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hpctori.analysis.planes import Plane
from hpctori.analysis.sections import default_plane, section
from hpctori.errors import InputError
from hpctori.plots.style import COLOURS, axis_label, new_figure, plain, tidy
from hpctori.torus import Torus


def plot_sections(
    panels: Mapping[str, Sequence[Torus]],
    plane: str | None = None,
    outline: Sequence[Torus] = (),
    outline_label: str = "",
) -> Figure:
    """A panel for each titled set of tori. The sections of `outline` are drawn in black on all of them."""
    first = next(torus for tori in panels.values() for torus in tori)
    degrees, plane = first.model.degrees, plane or default_plane(first)
    cut = Plane.parse(plane, degrees)
    across, up = (
        [i for i in range(2 * degrees) if i != cut.coordinate][:2]
        if degrees > 2
        else [i for i in range(4) if i % 2 != cut.coordinate % 2]
    )
    figure = new_figure(1 + 4.6 * len(panels), 5.6)
    borders = [section(torus, plane, 4096).states for torus in outline]
    grid = figure.subplots(1, len(panels), sharex=True, sharey=True, squeeze=False)[0]
    for axes, (title, tori) in zip(grid, panels.items(), strict=True):
        cuts = [section(torus, plane, 4096).states for torus in tori]
        if cuts and not sum(map(len, cuts)):
            raise InputError(f"no torus crosses the plane {plane}")
        for colour, parts in ((COLOURS[0], cuts), ("black", borders)):
            points = np.concatenate([np.zeros((0, 2 * degrees)), *parts])
            axes.plot(
                points[:, across], points[:, up], ".", color=colour, markersize=0.9, markeredgewidth=0, rasterized=True
            )
        axes.set_title(plain(title), fontsize=10)
        axes.set_xlabel(axis_label(across, degrees))
        tidy(axes)
    grid[0].set_ylabel(axis_label(up, degrees))
    crossing = {1: ", crossed upward", -1: ", crossed downward", 0: ""}[cut.direction]
    figure.suptitle(f"Section {axis_label(cut.coordinate, degrees)} = {cut.value:g}{crossing}", fontsize=11)
    if outline_label:
        figure.legend(
            handles=[Line2D([], [], color="black", label=plain(outline_label))],
            loc="outside lower center",
            frameon=False,
            fontsize=9,
        )
    return figure
