"""A trajectory in the real solar system, over the torus that it came from."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.interpolate import CubicSpline

from hpctori.inputs import arguments
from hpctori.plots.style import COLOURS, caption, legend_below, new_figure
from hpctori.plots.tori import PROJECTIONS, torus_curves, view_of
from hpctori.plots.views import Curves
from hpctori.solar_system.ephemeris import Ephemeris


@arguments.checked(ephemeris=arguments.instance(Ephemeris, "a trajectory, as hpctori.ephemeris gives"))
def plot_ephemeris(ephemeris: Ephemeris) -> Figure:
    """In the frame that turns with the real primaries, and below that its distance from the torus's own trajectory.

    Args:
        ephemeris: as `hpctori.ephemeris` gives it.

    Example:
        >>> import hpctori
        >>> torus = hpctori.compute_torus(point="L2", ay="350000km", az="185000km")
        >>> flight = hpctori.ephemeris(torus, "2027-01-01", 365)
        >>> hpctori.plots.plot_ephemeris(flight).savefig("gaia.png")
    """
    torus, seconds, report = ephemeris.torus, ephemeris.seconds, ephemeris.report
    frame = torus.output_frame("local")
    smooth = CubicSpline(seconds, ephemeris.local)(np.linspace(seconds[:-1], seconds[1:], 3, endpoint=False).T.ravel())
    # Many revolutions get a thin line, or they would hide the torus.
    width = float(np.clip(3 * (report["period_days"] / report["days"]) ** 0.65, 0.08, 1.2))
    path = Curves(np.vstack([smooth, ephemeris.local[-1]])[None], COLOURS[0], width, 0.9, "trajectory")
    surface = torus_curves(torus, frame, "#8a9bb0", "torus")[0]
    is_one_curve = max(torus.grid, default=1) == 1
    layers = [replace(surface, width=3.0) if is_one_curve else surface, path]
    view, figure = view_of(layers, frame), new_figure(9, 9.6)
    cells = figure.add_gridspec(3, 2, height_ratios=[3, 3, 1.1])
    view.in_space(figure.add_subplot(cells[0], projection="3d"), layers)
    start: dict[str, Any] = {"marker": "o", "mfc": "white", "mec": "black", "ms": 5, "linestyle": "", "zorder": 6}
    for place, (across, up) in enumerate(PROJECTIONS, 1):
        view.projected(axes := figure.add_subplot(cells[place]), layers, across, up)
        axes.plot(*ephemeris.local[0, [across, up]], **start)

    axes = figure.add_subplot(cells[2, :])
    dates = np.datetime64(ephemeris.epochs[0][:16]) + (1e3 * (seconds - seconds[0])).astype("timedelta64[ms]")
    axes.plot(dates, ephemeris.moved, color=COLOURS[0], linewidth=0.6)
    axes.set(xlim=dates[[0, -1]], ylim=(0, None), ylabel="moved (km)")
    axes.set_title("distance from the torus's own trajectory", fontsize=9)
    axes.xaxis.set(major_locator=(locator := AutoDateLocator()), major_formatter=ConciseDateFormatter(locator))
    axes.tick_params(labelsize=8)

    handles = [Line2D([], [], color=layer.colour, label=layer.label) for layer in layers]
    legend_below(figure, [*handles, Line2D([], [], label="start", **start), *(mark.handle for mark in view.marks)])
    span = f"{report['system'].title()}, {report['epoch'][:10]} to {report['end'][:10]}, in the rotating frame"
    figure.suptitle(f"{span}\n{caption(torus)}", fontsize=11)
    return figure
