"""`hpctori merge`: joining the shards of a run."""

import signal
from pathlib import Path

import click

import hpctori
from hpctori import api
from hpctori.cli.options import PATH
from hpctori.cli.summaries import print_summary
from hpctori.cli.verb import Verb, join_job
from hpctori.runtime.parallel.stopping import StopRequest, ignore_requests_to_save


@click.command(cls=Verb)
@click.argument("folder", type=PATH, metavar="DIR")
def merge(folder: Path) -> None:
    """Join a run's shards into DIR/atlas.h5, or say which are missing.

    TERM and Ctrl-C stop it, with the checkpoints intact. It has nothing to save, so USR1 lets it go on.

    \b
    Example:
      hpctori merge results
    """
    stop = StopRequest()

    def listen() -> None:
        stop.listen(signal.SIGTERM, signal.SIGINT)
        ignore_requests_to_save()

    everyone = join_job(listen)
    api.merging.join_shards(folder, everyone, stop)
    everyone.on_leader(lambda: print_summary(hpctori.Result(folder)))
