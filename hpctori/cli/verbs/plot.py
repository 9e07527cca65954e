"""`hpctori plot`, and its pictures."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import hpctori
from hpctori import api
from hpctori.cli import options
from hpctori.cli.options import PATH
from hpctori.cli.verb import Verb, on_one_rank

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WHISKERS = click.Choice(["unstable", "stable", "both"])
_DIAGNOSTICS = ("sobolev", "strip", "bundle_angle", "torsion")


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
    def command(output: Path, force: bool, **flags: Any) -> None:
        api.pictures.write(lambda: draw(**flags), output, force, flags.get("results") or [flags["result"]])
        click.echo(f"wrote {output}", err=True)

    shared = options.together(
        options.stage_options, options.model_option, options.output("OUT.png|.pdf|.svg"), on_one_rank
    )
    return plot.command(cls=Verb)(shared(command))


several_tori = options.together(
    click.argument("results", type=PATH, nargs=-1, required=True, metavar="RESULT..."),
    click.option("--torus", "ids", type=int, multiple=True, metavar="ID", help="Which torus; repeat it for several."),
)


@picture
@options.result_argument
@click.option(
    "--colour",
    "--color",
    type=click.Choice(["N1", "N2", "outcome", "multiplier", "error", "time", *_DIAGNOSTICS], case_sensitive=False),
    default="N1",
    show_default=True,
)
def atlas(result: Path, colour: str, circular: bool, furthest: bool, model: str | None) -> "Figure":
    """The family in the plane of energy and rotation number.

    \b
    Example:
      hpctori plot atlas results --colour outcome -o atlas.png
    """
    return hpctori.plots.plot_atlas(api.results.open_for_command(result, model, furthest), colour, circular)


@picture
@options.result_argument
@click.option("--order", type=int, default=10, show_default=True, help="The highest order to draw.")
def resonances(result: Path, order: int, circular: bool, furthest: bool, model: str | None) -> "Figure":
    """The resonant curves, over the atlas.

    \b
    Example:
      hpctori plot resonances results --order 8 -o resonances.png
    """
    return hpctori.plots.plot_resonances(api.results.open_for_command(result, model, furthest), order, circular)


@picture
@options.result_argument
def multipliers(result: Path, circular: bool, furthest: bool, model: str | None) -> "Figure":
    """The normal multipliers of a family against its period, with the gaps where tori failed.

    \b
    Example:
      hpctori plot multipliers results -o multipliers.png
    """
    return hpctori.plots.plot_multipliers(api.results.open_for_command(result, model, furthest), circular)


@plot.command(cls=Verb)
@options.result_argument
@click.option("--torus", type=click.IntRange(0), metavar="ID", help="Draw only the sweep that this torus is in.")
@options.output("OUT.png|.pdf|.svg")
@on_one_rank
def sweep(result: Path, torus: int | None, output: Path, force: bool) -> None:
    """The diagnostics along a sweep: with the share of the tori that survive, or with one torus's breakdown.

    \b
    Example:
      hpctori plot sweep results --torus 3 -o sweep.png
    """
    api.pictures.write(lambda: hpctori.plots.plot_sweep(hpctori.Result(result), torus), output, force, [result])
    click.echo(f"wrote {output}", err=True)


@picture
@several_tori
@click.option("--gallery", is_flag=True, help="Give each torus a panel of its own.")
@options.frame_options
def torus(gallery: bool, frame: str, **which: Any) -> "Figure":
    """Tori with their generators, in space and in three projections. By default, a result's middle one.

    \b
    Example:
      hpctori plot torus results --torus 0 --torus 5 -o tori.png
    """
    draw = hpctori.plots.plot_gallery if gallery else hpctori.plots.plot_tori
    return draw(api.pictures.chosen_tori(**which), frame=frame)


@picture
@several_tori
@options.plane_option
@options.frame_options
def section(plane: str | None, frame: str, **which: Any) -> "Figure":
    """Poincare sections: curves for circular tori, and bands for lifted ones. By default, of every torus.

    \b
    Example:
      hpctori plot section results --frame jpl --plane z=0 -o section.png
    """
    return api.pictures.sections(api.pictures.chosen_tori(**which, for_section=True), plane, frame)


@picture
@options.result_argument
@options.torus_option
@click.option("--manifold", "kind", type=_WHISKERS, default="both", show_default=True, help="Which whisker.")
@click.option("--kind", "released_kind", type=_WHISKERS, default="both", hidden=True)
@options.plane_option
@options.whisker_options
@options.frame_options
def manifold(
    result: Path,
    torus: int | None,
    circular: bool,
    furthest: bool,
    model: str | None,
    length_km: float | None,
    time_s: float | None,
    kind: str,
    released_kind: str,
    **flags: Any,
) -> "Figure":
    """The whiskers of a torus, up to a time or a plane.

    \b
    Example:
      hpctori plot manifold results --torus 3 --manifold stable --time 5 -o whisker.png
    """
    ids = [] if torus is None else [torus]
    (chosen,) = api.pictures.chosen_tori([result], ids, circular, furthest, model, length_km, time_s)
    return api.pictures.whiskers(chosen, released_kind if kind == "both" else kind, **flags)


@picture
@options.result_argument
@options.torus_option
def spectrum(result: Path, torus: int | None, circular: bool, furthest: bool, model: str | None) -> "Figure":
    """The decay of a torus's Fourier coefficients in each angle.

    \b
    Example:
      hpctori plot spectrum results --torus 3 -o spectrum.png
    """
    (chosen,) = api.pictures.chosen_tori([result], [] if torus is None else [torus], circular, furthest, model)
    return hpctori.plots.plot_spectrum(chosen)
