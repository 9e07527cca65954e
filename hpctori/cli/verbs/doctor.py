"""`hpctori doctor`: a report on the installation."""

import click

from hpctori import api
from hpctori.cli import options
from hpctori.cli.summaries import print_json, print_pairs
from hpctori.cli.verb import Verb, join_job


@click.command(cls=Verb)
@options.json_option
def doctor(as_json: bool) -> None:
    """Report on MPI, parallel HDF5, PETSc, the SIMD width and the JIT cache. Launch it as you would a run.

    \b
    Example:
      mpiexec -n 2 hpctori doctor
    """
    everyone = join_job()
    facts = api.installation.facts(everyone)
    everyone.on_leader(lambda: print_json(facts) if as_json else print_pairs(facts))
