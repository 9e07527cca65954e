"""What all the pictures share."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import MaxNLocator

from hpctori.errors import InputError
from hpctori.models.frames import coordinate_names
from hpctori.store.atomic import replacing
from hpctori.text import one_line
from hpctori.torus import Torus

FORMATS = (".png", ".pdf", ".svg")
COLOURS = ("#c8232c", "#1f5fa8", "#2a8c4a", "#e08a00", "#7a4fa3", "#00939c", "#8c564b", "#c9519c")


def new_figure(width: float, height: float) -> Figure:
    return Figure((width, height), dpi=180, layout=ConstrainedLayoutEngine(wspace=0.06))


def plain(text: str) -> str:
    """A user's text, which matplotlib must not read as mathematics."""
    return one_line(text).replace("$", r"\$")


def axis_label(coordinate: int, degrees: int) -> str:
    name = coordinate_names(degrees)[coordinate]
    return f"${name[0]}_{{{name[1:]}}}$"


def tidy(axes: Axes, ticks: int = 5) -> None:
    """Few ticks, with their full values: an offset such as -9.9e-1 is hard to read."""
    for name in ("xaxis", "yaxis", "zaxis"):
        if axis := getattr(axes, name, None):
            axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10]))
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.tick_params(labelsize=8)


def caption(torus: Torus) -> str:
    rho = rf"$\rho$ = {torus.rho:.6f}, " if isinstance(torus.rho, float) else ""
    forcing = "".join(f", {plain(name)} = {value:.6g}" for name, value in torus.parameters.items() if name != "mu")
    return f"{rho}$T$ = {torus.period:.4f}{forcing}"


def check_format(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"{path} must end in {', '.join(FORMATS[:-1])} or {FORMATS[-1]}")


def save(figure: Figure, path: Path) -> None:
    with replacing(path) as temporary:
        figure.savefig(temporary, format=path.suffix.lower()[1:])
