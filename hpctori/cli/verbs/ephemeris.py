"""`hpctori ephemeris`: a trajectory in the real solar system."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from hpctori import api
from hpctori.cli import options
from hpctori.cli.summaries import print_json, print_pairs
from hpctori.cli.verb import Verb, on_one_rank
from hpctori.inputs.quantities import TIME


def _turns(context: click.Context, parameter: click.Parameter, text: str) -> list[float]:
    return [options.Number(0, 1).convert(part, parameter, context) for part in text.split(",")]


@click.command(cls=Verb)
@options.result_argument
@options.torus_option
@options.stage_options
@click.option(
    "--epoch",
    required=True,
    metavar="DATE",
    help="The start, such as 2027-01-01T00:00:00. UTC, unless TT or TDB follows.",
)
@click.option(
    "--days",
    type=options.WithUnit(TIME, "d", min=0),
    required=True,
    metavar="N",
    help="The span, such as 365 or 36h: up to 100 years, and up to 2000 revolutions.",
)
@click.option("--theta", default="0", metavar="A[,A2]", callback=_turns, help="Where on the torus it starts, in turns.")
@click.option("--tau", type=options.Number(0, 1), default=0.0, help="The same, along the flow.")
@click.option(
    "--center",
    "--centre",
    type=click.Choice(["earth", "moon"], False),
    default="earth",
    show_default=True,
    help="The origin of the states.",
)
@click.option("--kernel", type=options.PATH, metavar="FILE.bsp", help="A planetary ephemeris.  [default: DE440]")
@click.option("--name", default="HPCTORI", show_default=True, help="The spacecraft's name in the file.")
@click.option("--naif-id", type=int, default=-999, show_default=True, help="Its number, by which SPICE finds it.")
@click.option(
    "--ref-frame",
    type=click.Choice(["EME2000", "ICRF"], False),
    help="What an OEM calls its axes: EME2000 for GMAT, ICRF for Orekit. The states are the same.  [default: EME2000]",
)
@click.option("--plot", type=options.PATH, metavar="OUT.png|.pdf|.svg", help="Also draw it, over the torus.")
@options.json_option
@options.output("OUT.oem|.bsp|.csv")
@on_one_rank
def ephemeris(result: Path, output: Path, force: bool, as_json: bool, **flags: Any) -> None:
    """Turn a Sun-Earth or Earth-Moon torus into a ballistic trajectory among the real planets.

    It writes a CCSDS OEM, an SPK or a table, and needs: pip install "hpctori[ephemeris]"

    \b
    Examples:
      hpctori ephemeris gaia.h5 --epoch 2027-01-01T00:00:00 --days 3650 -o gaia.oem --plot gaia.png
      hpctori ephemeris results --torus 3 --epoch 2030-06-01 --days 365 --tau 0.5 -o path.bsp
    """
    report = api.ephemerides.write(result, output, force, **flags)
    if as_json:
        print_json(report)
    else:
        print_pairs(_summary(report) | {"written to": ", ".join(map(str, filter(None, [output, flags["plot"]])))})


def _summary(report: Mapping[str, Any]) -> dict[str, str]:
    def when(epoch: str) -> str:
        return f"on {epoch[:10]} at {epoch[11:16]}"

    def reach(ends: list[float]) -> str:
        return f"{round(ends[0])} to {round(ends[1])} km"

    extents = zip("xyz", report["extent_km"], report["torus_extent_km"], strict=True)
    return {
        "span": f"{report['epoch']} to {report['end']} UTC, in {report['kernel']}",
        "revolutions": f"{report['days'] / report['period_days']:.4g}, of {report['period_days']:.6g} days",
        "states": f"{report['states']} from the {report['center'].title()}'s centre, "
        f"which interpolate to {1000 * report['interpolation_error_km']:.2g} m",
        "largest gaps": f"{report['position_gap_km']:.1e} km and {report['velocity_gap_km_s']:.1e} km/s",
        "moved": f"up to {report['moved_km']:.0f} km from the torus's own trajectory",
        **{f"extent in {axis}": f"{reach(ends)}; on the torus, {reach(own)}" for axis, ends, own in extents},
        **{
            f"closest to the {body.title()}": f"{approach['km']:.1f} km from its centre, {when(approach['epoch'])}"
            for body, approach in report["closest_approaches"].items()
        },
        **{
            f"{end} Sun angle": f"{report[f'{end}_sun_angle_deg']:.2f} degrees as seen from the Earth, "
            + when(report[f"{end}_sun_angle_epoch"])
            for end in ("least", "greatest")
        },
    }
