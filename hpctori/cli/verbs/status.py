"""`hpctori status`: what a result holds."""

from pathlib import Path

import click

import hpctori
from hpctori import api
from hpctori.cli import options
from hpctori.cli.summaries import print_json, print_pairs, print_summary, print_torus
from hpctori.cli.verb import Verb, on_one_rank
from hpctori.errors import InputError
from hpctori.runtime import progress


@click.command(cls=Verb)
@options.result_argument
@click.option("--all", "everything", is_flag=True, help="List every torus, however many.")
@click.option("--torus", type=int, metavar="ID", help="Describe this torus, with its sizes in km and periods in days.")
@options.json_option
@on_one_rank
def status(result: Path, everything: bool, torus: int | None, as_json: bool) -> None:
    """Count the lifted, failed and pending tori of a run's folder or an .h5 file. It works during a run.

    \b
    Examples:
      hpctori status results --json
      hpctori status results --torus 3
    """
    with progress.displayed(f"reading {result}"):
        opened = hpctori.Result(result)
    if torus is not None:
        _describe(opened, torus, as_json)
    elif as_json:
        print_json((counts := opened.counts()) | {"taken": counts.get("taken", 0), "tori": opened.table()})
    else:
        print_summary(opened, everything)


def _describe(result: "hpctori.Result", torus: int, as_json: bool) -> None:
    if not 0 <= torus < (count := result.counts()["planned"]):
        raise InputError(f"{result.path} has no torus {torus}; its ids are 0 to {count - 1}")
    row, is_kept = result.table()[torus], torus in result.ids()
    if as_json:
        print_json(
            row | (api.results.described(result, torus) | api.results.diagnosed(result, torus) if is_kept else {})
        )
    elif is_kept:
        print_torus(result, torus)
    else:
        print_pairs({key: row[key] for key in ("label", "outcome", "detail") if row[key]})
