"""`hpctori resume`: going on with a run."""

from pathlib import Path
from typing import Any

import click

from hpctori import api
from hpctori.cli import options
from hpctori.cli.options import PATH
from hpctori.cli.summaries import print_job_summary
from hpctori.cli.verb import Verb, start_family_job


@click.command(cls=Verb)
@click.argument("folder", type=PATH, metavar="DIR")
@options.job_options
@options.model_option
def resume(folder: Path, model: str | None, **flags: Any) -> None:
    """Go on with a run from its checkpoints, on any number of ranks.

    \b
    Examples:
      mpiexec -n 8 hpctori resume results
      hpctori resume results --retry-effort 10
    """
    job = start_family_job(**flags)
    done = api.runs.resume(folder, model, job)
    job.world.on_leader(lambda: print_job_summary(folder, done))
