"""One job on a run's folder: check the folder, share out what is left, and merge."""

import secrets
import shutil
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path

from hpctori.campaign.config import differences, parse_config
from hpctori.campaign.ledger import Ledger, Shard
from hpctori.campaign.merge import write_atlas
from hpctori.campaign.progress import Display
from hpctori.campaign.study import Study
from hpctori.campaign.worker import Worker
from hpctori.errors import InputError, Interrupted
from hpctori.models.model import Model
from hpctori.parallel.dispatch import Claims
from hpctori.parallel.group import SERIAL, Group
from hpctori.parallel.stopping import StopRequest
from hpctori.store.folder import Folder
from hpctori.store.hdf5 import write_file
from hpctori.store.packing import bare, check_same_model, model_of

# The ranks of a killed job may take a moment to die and let go of their locks.
_LOCK_PATIENCE = 3.0
_PLAN_PATIENCE = 3600.0


@dataclass(frozen=True)
class JobOptions:
    """None of these changes what a torus comes out as, but for a larger `retry_effort`."""

    world: Group = SERIAL
    group_size: int = 1
    shard: Shard | None = None
    retry_effort: float | None = None
    stop: StopRequest = field(default_factory=StopRequest)
    show_progress: bool = False


def stored_study(folder: Folder, model: Model | None, world: Group = SERIAL) -> Study:
    header = world.on_leader(folder.header)
    if header is None:
        raise InputError(
            f"{folder.path} is not the folder of a run; start one with `hpctori run CONFIG -o {folder.path}`"
        )
    return Study(parse_config(header.config), model_of(header, model))


def _check_same_study(folder: Folder, study: Study) -> bool:
    """Returns whether the folder holds anything."""
    header = folder.header()
    if header is None:
        return False
    if changed := list(differences(parse_config(header.config).as_data(), study.header.config)):
        raise InputError(
            "\n  ".join([f"{folder.path} holds another study; use a new folder. These keys differ:", *changed])
        )
    check_same_model(header, study.model)
    return True


def _enter(folder: Folder, study: Study, shard: Shard, locks: ExitStack) -> list[Path]:
    """Take the folder for this shard. Returns the files to check."""
    # Planning comes first, so that a config that is refused leaves no folder behind.
    plan = None if _check_same_study(folder, study) else study.plan()
    folder.create()
    if not locks.enter_context(closing(folder.lock(f"shard-{shard.index}-of-{shard.count}"))).acquire(
        wait=_LOCK_PATIENCE
    ):
        raise InputError(f"another job is already working on {folder.path}; wait for it to end, or stop it")
    locks.enter_context(closing(folder.lock("folder"))).acquire(shared=True, wait=_PLAN_PATIENCE)
    with closing(folder.lock("plan")) as lock:
        lock.acquire(wait=_PLAN_PATIENCE)
        _check_same_study(folder, study)
        folder.repair([folder.plan_file])
        if not folder.plan_file.exists():
            write_file(folder.plan_file, study.header, {"plan": [bare(record) for record in plan or study.plan()]})
    return folder.files()[1:] + folder.step_files()


def _work(study: Study, folder: Folder, ledger: Ledger, options: JobOptions) -> bool:
    world, size = options.world, options.group_size

    def new_job() -> Path:
        (directory := folder.jobs / secrets.token_hex(8)).mkdir()
        return directory

    claims = Claims(world.on_leader(new_job), world.rank // size, -(-world.size // size))
    display = Display() if options.show_progress and world.rank == 0 else None
    already = ledger.total - len(ledger.tori_left)

    def report() -> None:
        if display is None:
            return
        if (rows := sum(folder.row_file(row).exists() for row in ledger.rows_left)) < len(ledger.rows_left):
            display.show("circular rows", rows, len(ledger.rows_left))
        else:  # each group is still at work on its last claim
            display.show("tori", already + max(0, len(claims.claimed("torus")) - claims.groups), ledger.total)

    try:
        finished = all(
            world.collect(Worker(study, folder, ledger, claims, world.split(size), options.stop, report).run())
        )
        if display and finished:
            display.show("tori", ledger.total, ledger.total)
    finally:
        if display:
            display.close()
    world.on_leader(lambda: shutil.rmtree(claims.directory, ignore_errors=True))
    return finished


def run_job(study: Study, folder: Folder, options: JobOptions) -> None:
    """Every rank of the world calls this. Raises Interrupted if it stops early, with everything saved."""
    world, shard = options.world, options.shard or Shard()
    if options.group_size > world.size:
        raise InputError(f"--group-size {options.group_size} is more than the job's {world.size} ranks")
    effort = max(study.settings.effort, options.retry_effort or 0)
    with ExitStack() as locks:
        files = world.on_leader(lambda: _enter(folder, study, shard, locks))
        world.on_each(lambda: folder.repair(files[world.rank :: world.size]))
        ledger = Ledger(world.on_leader(folder.read), shard, effort)
        if not _work(study, folder, ledger, options):
            raise Interrupted(f"stopped early, with the work saved. Go on with: hpctori resume {folder.path}")
    if shard.count == 1:
        write_atlas(folder, world)
