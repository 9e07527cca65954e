"""`hpctori torus`: one torus, into a file."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import hpctori
from hpctori import api
from hpctori.advice import joined_values
from hpctori.cli import options
from hpctori.cli.options import PATH, POSITIVE
from hpctori.cli.summaries import print_torus
from hpctori.cli.verb import Verb, start_job
from hpctori.errors import InputError

if TYPE_CHECKING:
    from hpctori.request.request import Request

_BY_ORBIT = {"orbit", "row", "amplitude"}
_BY_RHO = ("system", "mu", "point", "family", "branch", "rho", "energy")
_OF_THE_SOLVER = ("tolerance", "grid", "max_grid", "segments", "effort", "max_bend")


@click.command(cls=Verb)
@click.option("--system", help="sun-earth (the default), earth-moon, sun-jupiter, ...; sets mu and the eccentricity.")
@click.option("--mu", type=float, help="The mass ratio. Alone, it means eccentricity 0.")
@click.option("--eccentricity", type=float)
@click.option("--model", metavar="NAME", help="elliptic (the default), bicircular, quasi-bicircular, ...")
@options.unit_options
@click.option("--point", metavar="L1|L2", help="[default: L1]")
@click.option("--family", type=click.Choice(["lissajous", "quasi-halo"], False), help="[default: lissajous]")
@click.option("--branch", metavar="north|south", help="Of the halo orbits.  [default: north]")
@click.option("--rho", type=float, help="The rotation number.")
@click.option(
    "--period", type=float, metavar="T", help="The flying time. With --orbit, it picks an orbit of the row's family."
)
@click.option("--energy", type=float, metavar="H", help="The energy of the circular torus.")
@click.option("--orbit", type=PATH, metavar="CATALOGUE", help="A file from JPL's catalogue of periodic orbits.")
@click.option("--row", type=int, metavar="N", help="The catalogue's data row, counted from 1.")
@click.option(
    "--amplitude",
    metavar="A[,A2]",
    callback=options.numbers,
    help="The largest radius in position, all along the orbit: in each elliptic pair, or one for all. "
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
      hpctori torus --system sun-earth --rho 0.08983702918486776 --period 3.6 -o torus.h5
      hpctori torus --orbit halos.csv --row 20 --amplitude 0.002 -o torus.h5
      hpctori torus --orbit halos.csv --row 20 --amplitude 0 --eccentricity 0.0549 -o orbit.h5
    """
    job = replace(start_job(max_time), restart=_this_command())
    request = job.world.on_leader(lambda: _request(flags))
    api.runs.torus_to_file(request, output, force, job)

    def conclude() -> None:
        result = hpctori.Result(output)
        nearby = partial(api.runs.nearby, request, job)
        api.status.require_torus(result, nearby, " Add --force to write the same file again." * (not force))
        print_torus(result)

    job.world.on_leader(conclude)


def _request(flags: dict[str, Any]) -> "Request":
    """Checks which flags go together."""
    given = {name for name, value in flags.items() if value is not None}
    solver = {name: flags[name] for name in _OF_THE_SOLVER if name in given}
    shared = {name: flags[name] for name in ("eccentricity", "length_km", "time_s", "period")}
    shared["model"] = api.tori.shipped_model(flags["model"] or "elliptic")
    if given & _BY_ORBIT:
        if missing := sorted(_BY_ORBIT - given):
            raise InputError(f"--orbit, --row and --amplitude go together; --{missing[0]} is missing")
        if stray := sorted(given.intersection(_BY_RHO)):
            raise InputError(f"--{stray[0]} cannot go with --orbit: the catalogue's row gives mu and the orbit")
        return api.tori.catalogue_request(solver, flags["orbit"], flags["row"], amplitude=flags["amplitude"], **shared)
    if "rho" not in given or len(given & {"period", "energy"}) != 1:
        raise InputError("give --rho and one of --period and --energy, or else --orbit, --row and --amplitude")
    return api.tori.libration_request(solver, **{name: flags[name] for name in _BY_RHO}, **shared)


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
