"""One job on a run's folder: check the folder, share out what is left, and merge."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path

from hpctori.campaign import shards
from hpctori.campaign.checkpoints import Checkpoints
from hpctori.campaign.dispatch import Dispatcher
from hpctori.campaign.ledger import Ledger
from hpctori.campaign.merge import audit, write_atlas
from hpctori.campaign.planning import holds_study, make_plan, read_planned
from hpctori.campaign.shards import Shard
from hpctori.campaign.tasks import Tasks
from hpctori.campaign.worker import Worker
from hpctori.compute.study import Study
from hpctori.errors import InputError, Interrupted, option
from hpctori.inputs.text import command_line
from hpctori.runtime import progress
from hpctori.runtime.parallel.group import SERIAL, Group
from hpctori.runtime.parallel.slurm import ArrayTask
from hpctori.runtime.parallel.stopping import StopRequest
from hpctori.runtime.parallel.watch import Watch, watching
from hpctori.solver.room import refuse_too_large_a_grid
from hpctori.store.folder import Folder


@dataclass(frozen=True)
class JobOptions:
    """How a job is run. Only `retry_effort` and `keeps_furthest` change its tori beyond round-off."""

    world: Group = SERIAL
    group_size: int = 1
    shard: Shard | ArrayTask | None = None
    retry_effort: float | None = None
    stop: StopRequest = field(default_factory=StopRequest)
    show_progress: bool = False
    # The words of a command that goes on with the study after a stop, without the options above. None if there is none.
    restart: Sequence[object] | None = None
    keeps_furthest: bool = False  # whatever the config says

    @property
    def leads_progress(self) -> bool:
        """Whether this rank is the one to draw the progress."""
        return self.show_progress and self.world.rank == 0


def _stopped(options: JobOptions, shard: Shard) -> Interrupted:
    if options.restart is None:
        return Interrupted("stopped early, with the work saved. Make the same call to go on")
    words = [*options.restart]
    words += ["--shard", shard] if options.shard else []
    words += ["--retry-effort", repr(options.retry_effort).removesuffix(".0")] if options.retry_effort else []
    # Left out of the command, which must work without a launcher too.
    groups = f" Under a launcher, add --group-size {options.group_size} again." if options.group_size > 1 else ""
    return Interrupted(f"stopped early, with the work saved.{groups} Go on with: {command_line(*words)}")


def _choose_shard(folder: Folder, options: JobOptions, effort: float) -> Shard:
    if isinstance(options.shard, ArrayTask):
        return shards.shard_of(options.shard, folder, lambda: Ledger(folder.read(), Shard(), effort).unfinished_blocks)
    return options.shard or Shard()


def _enter(folder: Folder, study: Study, shard: Shard, watch: Watch, lock: ExitStack) -> None:
    try:
        if not holds_study(folder, study):
            make_plan(folder, study, watch)
    except Interrupted:
        shards.take(folder, shard).close()  # records the split, for an array that repeats some of its shards
        raise
    folder.create()
    lock.enter_context(closing(shards.take(folder, shard)))


def _work(study: Study, folder: Folder, options: JobOptions, shard: Shard, effort: float, watch: Watch) -> list[Path]:
    """Returns the files that the job's groups have written."""
    world = options.world

    def start_dispatching() -> tuple[int, int]:
        progress.show("reading the checkpoints")
        contents = read_planned(folder, study, watch)
        ledger = Ledger(contents, shard, effort)
        watch.serve = Dispatcher(ledger, folder, -(-world.size // options.group_size), watch.tell).serve
        return len(contents.plan) if ledger.unfinished else 0, ledger.block

    planned, block = world.on_leader(start_dispatching)
    if not planned:
        return []
    record_progress = progress.record if planned > 1 else lambda: None
    record_progress()
    group = world.split(options.group_size)
    tasks = Tasks(study, effort, group, block, planned == 1, options.keeps_furthest or study.settings.keep_furthest)
    checkpoints = Checkpoints(folder, tasks.header, group, effort)
    finished = Worker(tasks, checkpoints, watch).run()
    outcomes = world.collect((finished, checkpoints.written))
    group.close()
    record_progress()
    if not all(finished for finished, _ in outcomes):
        raise Interrupted
    return [path for _, written in outcomes for path in written]


def run_job(study: Study, folder: Folder, options: JobOptions) -> Shard:
    """Every rank of the world calls this. Raises Interrupted if it stops early, with everything saved.

    Only rank 0 lists the folder. The others hear by MPI of every file that they need.
    """
    world = options.world
    if options.group_size > world.size:
        raise InputError(f"{option('group_size', options.group_size)} is more than the job's {world.size} ranks")
    refuse_too_large_a_grid(study.settings, study.model.dimension, world, options.group_size)
    if world.rank == 0:
        study.warn()
    effort = float(max(study.settings.effort, options.retry_effort or 0))
    shard = world.on_leader(lambda: _choose_shard(folder, options, effort))
    try:
        with (
            progress.displayed("starting", options.leads_progress),
            watching(world, options.stop) as watch,
            ExitStack() as lock,
        ):
            world.on_leader(lambda: _enter(folder, study, shard, watch, lock))
            folder.look_afresh()
            audit(folder, world, watch, shard)
            written = _work(study, folder, options, shard, effort, watch)
            if shard.count == 1:
                write_atlas(folder, world, watch, written)
    except Interrupted:
        raise _stopped(options, shard) from None
    return shard
