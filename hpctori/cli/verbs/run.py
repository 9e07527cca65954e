"""`hpctori run`: a family, from a config."""

from pathlib import Path
from typing import Any

import click

from hpctori import api
from hpctori.cli import options
from hpctori.cli.options import PATH
from hpctori.cli.summaries import print_job_summary
from hpctori.cli.verb import Verb, start_family_job


@click.command(cls=Verb)
@click.argument("config", type=PATH)
@click.option("-o", "--output", type=PATH, required=True, metavar="DIR", help="The run's folder.")
@options.job_options
def run(config: Path, output: Path, **flags: Any) -> None:
    """Compute the family that CONFIG describes, or go on with it.

    USR1, TERM and Ctrl-C save the work and exit with status 75.

    \b
    Examples:
      mpiexec -n 2 hpctori run quickstart.toml -o results
      hpctori run more-rows.toml -o more --from results
    """
    job = start_family_job(**flags)
    done = api.runs.run_config(config, output, job)
    job.world.on_leader(lambda: print_job_summary(output, done))
