"""The verb `plot` and its pictures."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hpctori import progress
from hpctori.cli import common
from hpctori.cli.common import PATH
from hpctori.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from hpctori.torus import Torus

_MOST_TORI = {"torus": 24, "section": 200}


@click.group()
def plot() -> None:
    """Draw a result as .png, .pdf or .svg. It works during a run.

    \b
    Example:
      hpctori plot torus results --torus 3 -o torus.png
    """


def picture(draw: Callable[..., "Figure"]) -> click.Command:
    """Make a command of a function that returns a figure."""

    @wraps(draw)
    def command(output: Path, force: bool, **options: Any) -> None:
        from hpctori.plots.style import check_format, save
        from hpctori.store.atomic import check_output

        check_format(output)
        check_output(output, force)
        with progress.displayed(f"drawing {output}"):
            save(draw(**options), output)
        click.echo(f"wrote {output}", err=True)

    shared = common.together(
        common.circular_option, common.model_option, common.output("OUT.png|.pdf|.svg"), common.on_one_rank
    )
    return plot.command(cls=common.Verb)(shared(command))


several_tori = common.together(
    click.argument("results", type=PATH, nargs=-1, required=True, metavar="RESULT..."),
    click.option("--torus", "ids", type=int, multiple=True, metavar="ID", help="Which torus; repeat it for several."),
)


def _tori(
    results: tuple[Path, ...], ids: tuple[int, ...], circular: bool, model: str | None, kind: str, **units: float | None
) -> list["Torus"]:
    """Without ids: every torus for a section, and the middle one of each result otherwise."""
    from hpctori.models.systems import Units

    chosen = []
    for path in results:
        result = common.open_result(path, model)
        available = result.ids(circular) or [0]
        chosen += [(result, i) for i in ids or (available if kind == "section" else [available[len(available) // 2]])]
    if len(chosen) > _MOST_TORI[kind]:
        raise InputError(
            f"{len(chosen)} tori are too many for one picture: choose up to {_MOST_TORI[kind]} with --torus"
        )
    tori = [result.torus(i, circular) for result, i in chosen]
    return [torus.with_units(Units(**units)) for torus in tori]


@picture
@common.result_argument
@click.option(
    "--colour",
    "--color",
    type=click.Choice(["N1", "N2", "outcome", "multiplier", "error", "time"], case_sensitive=False),
    default="N1",
    show_default=True,
)
def atlas(result: Path, colour: str, circular: bool, model: str | None) -> "Figure":
    """The family in the plane of energy and rotation number.

    \b
    Example:
      hpctori plot atlas results --colour outcome -o atlas.png
    """
    from hpctori.plots import plot_atlas

    return plot_atlas(common.open_result(result, model), colour, circular)


@picture
@common.result_argument
@click.option("--order", type=int, default=10, show_default=True, help="The highest order to draw.")
def resonances(result: Path, order: int, circular: bool, model: str | None) -> "Figure":
    """The resonant curves, over the atlas.

    \b
    Example:
      hpctori plot resonances results --order 8 -o resonances.png
    """
    from hpctori.plots import plot_resonances

    return plot_resonances(common.open_result(result, model), order, circular)


@picture
@several_tori
@click.option("--gallery", is_flag=True, help="Give each torus a panel of its own.")
@common.frame_options
def torus(gallery: bool, frame: str, **which: Any) -> "Figure":
    """Tori with their generators, in space and in three projections. By default, a result's middle one.

    \b
    Example:
      hpctori plot torus results --torus 0 --torus 5 -o tori.png
    """
    from hpctori.plots import plot_gallery, plot_tori

    tori = _tori(**which, kind="torus")
    return plot_gallery(tori, frame=frame) if gallery else plot_tori(tori, frame=frame)


@picture
@several_tori
@common.plane_option
@common.frame_options
def section(plane: str | None, frame: str, **which: Any) -> "Figure":
    """Poincare sections: curves for circular tori, and bands for lifted ones. By default, of every torus.

    \b
    Example:
      hpctori plot section results --frame jpl --plane z=0 -o section.png
    """
    from hpctori.plots import plot_sections

    tori = _tori(**which, kind="section")
    forced = any(torus.parameters[name] for torus in tori for name in torus.model.forcing)
    stage = "lifted" if forced else "circular"
    return plot_sections({f"{len(tori)} {stage} {'tori' if len(tori) > 1 else 'torus'}": tori}, plane, frame=frame)


@picture
@common.result_argument
@common.torus_option
@click.option("--kind", type=click.Choice(["unstable", "stable", "both"]), default="both", show_default=True)
@common.plane_option
@common.whisker_options
@common.frame_options
def manifold(
    result: Path,
    torus: int | None,
    circular: bool,
    model: str | None,
    kind: str,
    frame: str,
    plane: str | None,
    **options: Any,
) -> "Figure":
    """The whiskers of a torus, up to a time or a plane.

    \b
    Example:
      hpctori plot manifold results --torus 3 --kind stable --time 5 -o whisker.png
    """
    from hpctori.analysis.planes import Plane
    from hpctori.analysis.trajectories import follow_whisker
    from hpctori.plots import plot_manifold

    units = {key: options.pop(key) for key in ("length_km", "time_s")}
    (chosen,) = _tori((result,), () if torus is None else (torus,), circular, model, "torus", **units)
    output = chosen.output_frame(frame)
    end = None if plane is None else Plane.parse(plane, output, "both")
    kinds = ("unstable", "stable") if kind == "both" else (kind,)
    return plot_manifold(chosen, {name: follow_whisker(chosen, name, end, **options) for name in kinds}, frame=frame)


@picture
@common.result_argument
@common.torus_option
def spectrum(result: Path, torus: int | None, circular: bool, model: str | None) -> "Figure":
    """The decay of a torus's Fourier coefficients in each angle.

    \b
    Example:
      hpctori plot spectrum results --torus 3 -o spectrum.png
    """
    from hpctori.plots import plot_spectrum

    return plot_spectrum(_tori((result,), () if torus is None else (torus,), circular, model, "torus")[0])
