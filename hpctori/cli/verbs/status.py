"""`hpctori status`: what a result holds."""

from pathlib import Path

import click

import hpctori
from hpctori import progress
from hpctori.cli import options
from hpctori.cli.summaries import print_json, print_summary
from hpctori.cli.verb import Verb, on_one_rank


@click.command(cls=Verb)
@options.result_argument
@click.option("--all", "everything", is_flag=True, help="List every torus, however many.")
@options.json_option
@on_one_rank
def status(result: Path, everything: bool, as_json: bool) -> None:
    """Count the lifted, failed and pending tori of a run's folder or an .h5 file. It works during a run.

    \b
    Example:
      hpctori status results --json
    """
    with progress.displayed(f"reading {result}"):
        opened = hpctori.Result(result)
    if as_json:
        print_json(opened.counts() | {"tori": opened.table()})
    else:
        print_summary(opened, everything)
