"""One job on a run's folder: check the folder, share out what is left, and merge."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from pathlib import Path

from hpctori.campaign import shards
from hpctori.campaign.checkpoints import Checkpoints
from hpctori.campaign.dispatch import Dispatcher
from hpctori.campaign.earlier import Earlier
from hpctori.campaign.forecast import warn_of_a_full_disk
from hpctori.campaign.ledger import Ledger
from hpctori.campaign.merge import audit, write_atlas
from hpctori.campaign.planning import holds_study, make_plan, read_planned
from hpctori.campaign.shards import Shard
from hpctori.campaign.sources import Source, open_sources
from hpctori.campaign.tasks import Tasks
from hpctori.campaign.worker import Worker
from hpctori.compute.study import Study
from hpctori.errors import InputError, Interrupted, option, warn
from hpctori.inputs.text import command_line
from hpctori.request.request import Stage
from hpctori.runtime import progress
from hpctori.runtime.memory import for_good
from hpctori.runtime.parallel.group import SERIAL, Group
from hpctori.runtime.parallel.slurm import ArrayTask
from hpctori.runtime.parallel.stopping import StopRequest
from hpctori.runtime.parallel.watch import Watch, watching
from hpctori.solver.room import refuse_too_large_a_grid
from hpctori.store.folder import Folder


@dataclass(frozen=True)
class JobOptions:
    """How a job is run. Only `retry_effort`, `keeps_furthest` and `earlier` change its tori beyond round-off."""

    world: Group = SERIAL
    group_size: int = 1
    shard: Shard | ArrayTask | None = None
    retry_effort: float | None = None
    stop: StopRequest = field(default_factory=StopRequest)
    show_progress: bool = False
    # The words of a command that goes on with the study after a stop, without the options above. None if there is none.
    restart: Sequence[object] | None = None
    keeps_furthest: bool = False  # whatever the config says
    earlier: Sequence[Path] = ()  # results to take tori from, besides those of the config and of the folder
    stage: Stage | None = None  # where it ends; by default, where the config says

    @property
    def rows_only(self) -> bool:
        return self.stage == "circular"

    @property
    def leads_progress(self) -> bool:
        """Whether this rank is the one to draw the progress."""
        return self.show_progress and self.world.rank == 0


def _stopped(options: JobOptions, shard: Shard) -> Interrupted:
    if options.restart is None:
        return Interrupted("stopped early, with the work saved. Make the same call to go on")
    words = [*options.restart]
    words += ["--stage", options.stage] if options.stage != "all" else []
    words += ["--shard", shard] if options.shard else []
    words += ["--retry-effort", repr(options.retry_effort).removesuffix(".0")] if options.retry_effort else []
    # Left out of the command, which must work without a launcher too.
    groups = f" Under a launcher, add --group-size {options.group_size} again." if options.group_size > 1 else ""
    return Interrupted(f"stopped early, with the work saved.{groups} Go on with: {command_line(*words)}")


def _choose_shard(folder: Folder, options: JobOptions, effort: float) -> Shard:
    def blocks_left() -> set[int]:
        return Ledger(folder.read(), Shard(), effort).unfinished_blocks

    if isinstance(options.shard, ArrayTask):
        return shards.shard_of(options.shard, folder, blocks_left, of_rows=options.rows_only)
    return options.shard or Shard()


def _enter(folder: Folder, study: Study, options: JobOptions, shard: Shard, watch: Watch, lock: ExitStack) -> None:
    def sign_in() -> None:
        folder.create()
        lock.enter_context(closing(shards.take(folder, shard, of_rows=options.rows_only)))
        for source in options.earlier:
            folder.note_source(source)

    world = options.world
    try:
        if not world.on_leader(lambda: holds_study(folder, study)):
            make_plan(folder, study, watch, world)
    except Interrupted:
        world.on_leader(sign_in)  # which records the split too, for an array that repeats some of its shards
        raise
    world.on_leader(sign_in)


def _work(
    study: Study, folder: Folder, options: JobOptions, shard: Shard, effort: float, watch: Watch, sources: list[Source]
) -> list[Path]:
    """Returns the files that the job's groups have written. Only rank 0 has the `sources`."""
    world = options.world

    def start_dispatching() -> tuple[int, int]:
        progress.show("reading the checkpoints")
        contents = read_planned(folder, study, watch)
        ledger, earlier = Ledger(contents, shard, effort, rows_only=options.rows_only), Earlier(study, effort, sources)
        if options.earlier and not any(earlier.has_row_of(row[0]) for row in ledger.rows.values()):
            warn("no earlier result has a row of this study, in the same segments and symmetry: all is computed anew")
        if not ledger.unfinished:
            return 0, ledger.block
        if shard.index == 0 and not options.rows_only:
            warn_of_a_full_disk(study, folder, contents, lambda: watch.stopping)
        watch.serve = Dispatcher(ledger, folder, -(-world.size // options.group_size), watch.tell, earlier).serve
        return 0 if options.stage == "plan" else len(contents.plan), ledger.block

    with for_good():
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


def run_job(study: Study, folder: Folder, options: JobOptions) -> JobOptions:
    """Every rank of the world calls this. Raises Interrupted if it stops early, with everything saved.

    Only rank 0 lists the folder. The others hear by MPI of every file that they need. It returns the options with the
    shard and the stage that the job has had.
    """
    world = options.world
    if options.group_size > world.size:
        raise InputError(f"{option('group_size', options.group_size)} is more than the job's {world.size} ranks")
    refuse_too_large_a_grid(study.settings, study.model.dimension, world, options.group_size)
    if world.rank == 0:
        study.warn()
    effort = float(max(study.settings.effort, options.retry_effort or 0))
    keys, sources = study.request.run, list[Source]()
    options = replace(options, stage=options.stage or keys.stage, earlier=[*options.earlier, *map(Path, keys.earlier)])
    shard = world.on_leader(lambda: _choose_shard(folder, options, effort))
    with progress.displayed("reading the earlier results", options.leads_progress), options.stop.heeded():
        world.on_leader(lambda: sources.extend(open_sources(options.earlier, folder, study)))
    try:
        with (
            progress.displayed("starting", options.leads_progress),
            watching(world, options.stop) as watch,
            ExitStack() as lock,
        ):
            _enter(folder, study, options, shard, watch, lock)
            folder.look_afresh()
            audit(folder, world, watch, shard)
            written = _work(study, folder, options, shard, effort, watch, sources)
            if shard.count == 1 and options.stage == "all":
                write_atlas(folder, world, watch, written)
    except Interrupted:
        raise _stopped(options, shard) from None
    return replace(options, shard=shard)
