"""`hpctori torus`: one torus, into a file."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import click

from hpctori import api
from hpctori.advice import joined_values
from hpctori.cli import options
from hpctori.cli.options import POSITIVE
from hpctori.cli.summaries import print_torus
from hpctori.cli.verb import Verb, start_job

_OF_THE_SOLVER = ("tolerance", "grid", "max_grid", "segments", "effort", "max_bend")


@click.command(cls=Verb)
@options.system_options
@click.option("--eccentricity", type=float)
@click.option("--model", metavar="NAME", help="elliptic (the default), bicircular, quasi-bicircular, ...")
@click.option(
    "--family",
    type=click.Choice(["lissajous", "quasi-halo", *options.CLASSICAL], False),
    help="The first two are of tori, and the others of periodic orbits.  [default: lissajous]",
)
@options.orbit_options
@click.option("--rho", type=float, help="The rotation number.")
@click.option("--energy", type=float, metavar="H", help="The energy of the circular torus.")
@click.option(
    "--partner-of",
    type=options.PATH,
    metavar="RESULT",
    help="Take the model, the units and the circular energy of this torus, as `hpctori connect` needs them. "
    "Without --rho, a Lissajous torus gets a like shape.",
)
@click.option("--partner-torus", type=int, metavar="ID", help="Which torus, if that result holds several.")
@click.option(
    "--amplitude",
    metavar="A[,A2]",
    callback=options.numbers,
    help="The largest radius around the orbit, such as 500km: in each elliptic pair, or one for all. "
    "0 lifts the orbit itself.",
)
@click.option("--tolerance", type=float, metavar="EPS", help="The bound on the torus's error.  [default: 1e-9]")
@click.option(
    "--grid",
    metavar="N1xN2",
    callback=options.parsed(
        r"\d+(x\d+)*", "N1xN2, such as 64x16", lambda text: list(map(int, text.lower().split("x")))
    ),
    help="Fix the grid.  [default: as fine as needed]",
)
@click.option("--max-grid", type=int, metavar="N", help="The most points in one angle.  [default: 1024]")
@click.option("--segments", type=int, help="Of the multiple shooting.  [default: from the multiplier]")
@click.option("--effort", type=POSITIVE, help="How hard to try; a torus of a family gets 1.  [default: 30]")
@click.option("--max-bend", type=POSITIVE, help="Give up on a resonance that bends the torus more.  [default: 0.5]")
@options.max_time_option
@options.output("FILE.h5")
def torus(output: Path, force: bool, max_time: float | None, **flags: Any) -> None:
    """Compute one torus and its bundles. All the ranks work on it together.

    \b
    Examples:
      hpctori torus --system sun-earth --point L2 --ay 350000km --az 185000km -o gaia.h5
      hpctori torus --system earth-moon --family halo --point L2 --branch south --period 6.5624d --amplitude 0 -o a.h5
      hpctori torus --system sun-earth --rho 0.08983702918486776 --period 3.6 -o torus.h5
      hpctori torus --partner-of torus.h5 --point L2 -o partner.h5
      hpctori torus --orbit halos.csv --row 20 --amplitude 0.002 -o torus.h5
    """
    job = replace(start_job(max_time), restart=_this_command())
    solver = {name: value for name in _OF_THE_SOLVER if (value := flags.pop(name)) is not None}
    inputs = flags["orbit"], flags["partner_of"]
    file = job.world.on_leader(lambda: api.runs.output_for_a_torus(output, force, inputs))
    with job.stop.heeded():
        request = job.world.on_leader(lambda: api.tori.request_of_flags(solver, **flags))
    result = api.runs.torus_to_file(request, file, job)

    def conclude() -> None:
        api.status.require_torus(result, output, force, partial(api.runs.nearby, request, job))
        print_torus(result, written=True)

    job.world.on_leader(conclude)


def _this_command() -> list[str]:
    """The command that is running, without --max-time: running it again goes on after a stop."""
    context, words = click.get_current_context(), []
    for option in context.command.params:
        value = context.params[option.name or ""]
        if value is True:
            words.append(option.opts[0])
        elif value is not None and value is not False and option.name != "max_time":
            words += [
                option.opts[0],
                joined_values(option.name or "", value) if isinstance(value, list) else str(value),
            ]
    return ["hpctori", context.command.name or "", *words]
