"""How fast a torus's Fourier coefficients fall."""

from itertools import cycle

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hpctori.errors import InputError
from hpctori.inputs import arguments
from hpctori.method.pairs import split
from hpctori.numerics.fourier import Grid
from hpctori.plots.style import COLOURS, caption, new_figure
from hpctori.solver.settings import Settings
from hpctori.torus import Torus, a_torus


@arguments.checked(torus=a_torus)
def plot_spectrum(torus: Torus) -> Figure:
    """For each angle, the size of K and of the bundles at each wave number.

    Args:
        torus: as `compute_torus` or `Result.torus` gives it.

    Example:
        >>> import hpctori
        >>> torus = hpctori.compute_torus(rho=0.0898370292, period=3.6)
        >>> hpctori.plots.plot_spectrum(torus).savefig("spectrum.png")
    """
    grid, internal = Grid(torus.grid), len(torus.iterate.rho)
    angles = [angle for angle, size in enumerate(grid.shape) if size > 1]
    if not angles:
        raise InputError("this torus is a periodic orbit, and has no spectrum")
    figure = new_figure(1 + 3.8 * len(angles), 4)
    panels = figure.subplots(1, len(angles), sharey=True, squeeze=False)[0]
    names = ["$W$, unstable", "$W$, stable"] if torus.iterate.has_real_pair else []
    names = names or [f"$W_{{{j + 1}}}$" for j in range(len(torus.multipliers))]
    fields = {"$K$": torus.K[None]} | {
        name: split(bundle[None]) for name, bundle in zip(names, torus.bundles, strict=True)
    }
    for (label, field), colour, marker in zip(fields.items(), cycle(COLOURS), cycle("o+x1234")):
        spectra = grid.spectra(grid.transform(np.moveaxis(field, -1, 1)))
        for axes, angle in zip(panels, angles, strict=True):
            sizes = spectra[angle][
                : int(Settings().filter_factor * grid.shape[angle]) + 1
            ]  # the filter empties the rest
            axes.semilogy(sizes, color=colour, marker=marker, markersize=3.5, linewidth=0.7, label=label)
    for axes, angle in zip(panels, angles, strict=True):
        name, index, count = (
            (r"\theta", angle, internal)
            if angle < internal
            else (r"\varphi", angle - internal, len(grid.shape) - internal)
        )
        name = f"{name}_{index + 1}" if count > 1 else name
        axes.set_xlabel(f"wave number in ${name}$ ({grid.shape[angle]} points)")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.grid(alpha=0.25)
    panels[0].set_ylabel("root-mean-square size")
    panels[0].legend(frameon=False, fontsize=9)
    figure.suptitle(caption(torus), fontsize=11)
    return figure
