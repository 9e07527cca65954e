"""How a verb starts: alone, or as one of the ranks of a job.

numpy and MPI are imported inside these functions. `main` must limit numpy's threads first, and a job must be
listening for signals before anything slow is loaded.
"""

import gc
import logging
import os
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import TYPE_CHECKING, Any

import click

from hpctori import api
from hpctori.errors import Caller
from hpctori.report.advice import addressed_to
from hpctori.runtime.parallel.stopping import StopRequest, ignore_requests_to_save

if TYPE_CHECKING:
    from hpctori.campaign.job import JobOptions
    from hpctori.runtime.parallel.group import Group


class Verb(click.Command):
    """A command whose messages speak of its own flags."""

    def invoke(self, ctx: click.Context) -> Any:
        caller, log = Caller(set(ctx.params), is_command=True), logging.getLogger("hpctori")

        def spell(record: logging.LogRecord) -> bool:
            record.args = (message := caller.spell(vars(record)["marked"]),)
            return bool(message)

        log.addFilter(spell)
        try:
            with addressed_to(caller):
                return super().invoke(ctx)
        finally:
            log.removeFilter(spell)


def on_one_rank(command: Callable[..., None]) -> Callable[..., None]:
    """Under a launcher, let the first task alone run a serial verb. MPI is not started, so it cannot fail."""

    @wraps(command)
    def wrapper(**options: Any) -> None:
        ignore_requests_to_save()
        from hpctori.runtime.parallel.launch import launched_rank

        rank = launched_rank(os.environ)
        if rank == 0:
            command(**options)
        elif rank == 1:
            click.echo("hpctori: this command is serial, so the tasks after the first leave it to that one", err=True)

    return wrapper


def join_job(listen: Callable[[], None] = ignore_requests_to_save) -> "Group":
    """The ranks that the launcher has started. `listen` installs the verb's handlers of signals.

    Call this before the verb's work is loaded, so that a rank that cannot load it is able to end the others.
    """
    listen()  # at once: loading takes a second, and these signals kill by default
    from hpctori.runtime.parallel.launch import world

    everyone = world()
    listen()  # again: some MPI libraries install handlers of their own
    return everyone


def start_job(max_time: float | None) -> "JobOptions":
    """Join a job that saves and stops on a signal, or after `max_time`."""
    stop = StopRequest(max_time)
    gc.disable()  # the modules live as long as the process: searching them for garbage costs a tenth of a short run
    everyone = join_job(stop.listen)
    job = api.runs.job(everyone, stop)
    gc.freeze()
    gc.enable()
    return job


def start_family_job(max_time: float | None, shard: tuple[int, int] | None, **options: Any) -> "JobOptions":
    """From the values of `options.job_options`."""
    job = start_job(max_time)
    return replace(job, shard=api.runs.shard_of_this_task(shard), **options)
