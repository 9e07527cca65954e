"""`hpctori init`: a config or a script to start from."""

from pathlib import Path

import click

from hpctori import api
from hpctori.cli.options import PATH
from hpctori.cli.summaries import print_pairs
from hpctori.cli.verb import Verb, on_one_rank


@click.command(cls=Verb)
@click.argument("name", default="quickstart")
@click.option(
    "-o", "--output", "folder", type=PATH, default=".", metavar="DIR", help="Where to write.  [default: here]"
)
@click.option("--force", is_flag=True, help="Replace files that exist.")
@click.option("--list", "listing", is_flag=True, help="List the names.")
@on_one_rank
def init(name: str, folder: Path, force: bool, listing: bool) -> None:
    """Write a config or a SLURM script to start from. NAME is quickstart by default.

    \b
    Examples:
      hpctori init --list
      hpctori init sun-earth-l1
    """
    if listing:
        print_pairs({key: ", ".join(path.name for path in paths) for key, paths in api.templates.available().items()})
        return
    for path in api.templates.write(name, folder, force):
        click.echo(f"wrote {path}")
