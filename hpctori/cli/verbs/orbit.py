"""`hpctori orbit`: describing an orbit of a catalogue."""

from pathlib import Path

import click

from hpctori import api
from hpctori.cli import options
from hpctori.cli.options import PATH
from hpctori.cli.summaries import print_json, print_pairs
from hpctori.cli.verb import Verb, on_one_rank


@click.command(cls=Verb)
@click.argument("catalogue", type=PATH)
@click.option("--row", type=int, required=True, metavar="N", help="The data row, counted from 1.")
@options.json_option
@on_one_rank
def orbit(catalogue: Path, row: int, as_json: bool) -> None:
    """Correct an orbit from a CSV or JSON file of JPL's catalogue, and describe it.

    \b
    Example:
      hpctori orbit halos.csv --row 20
    """
    facts = api.orbits.describe(catalogue, row)
    if as_json:
        print_json(facts)
    else:
        # These two come from the monodromy matrix, and have a few digits fewer than the rest.
        rho = f"{facts['rho']:.10g}" if facts["rho"] else "none: the orbit has no elliptic pair"
        print_pairs(facts | {"stability": f"{facts['stability']:.10g}", "rho": rho})
