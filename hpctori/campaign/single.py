"""A study of one torus: in memory, or into one file."""

from contextlib import closing
from pathlib import Path
from typing import Any

from hpctori.advice import remedy
from hpctori.campaign import shards
from hpctori.campaign.job import JobOptions, run_job
from hpctori.campaign.planning import changed_keys
from hpctori.campaign.shards import Shard
from hpctori.campaign.study import Study
from hpctori.campaign.units import Units
from hpctori.errors import Failure, InputError, Interrupted
from hpctori.store.atomic import check_output, publish, publish_new
from hpctori.store.folder import Folder
from hpctori.store.packing import unpack
from hpctori.store.records import DONE, Header
from hpctori.text import command_line
from hpctori.torus import Provenance, Torus

# Whoever asks for one torus wants that one, so it gets this many times a family member's effort.
SINGLE_EFFORT = 30.0


def given(**keys: Any) -> dict[str, Any]:
    """A table of a config, without the keys that were left out."""
    return {key: value for key, value in keys.items() if value is not None}


def compute_in_memory(study: Study) -> Torus:
    study.warn()
    plan, units, config = study.plan(), Units(study, study.settings.effort), study.header.config
    if len(plan) != 1:
        raise InputError(f"this asks for {len(plan)} tori; use hpctori.run for a family")
    (circular,) = units.circular(plan, {})
    entry = units.lifted(circular)
    if (record := entry.record).outcome != DONE:
        failed = record if circular.record.fields else circular.record
        raise Failure(failed.outcome, failed.detail, remedy(record.outcome, config, detail=record.detail))
    iterate, provenance = unpack(entry, study.header, study.model), Provenance.of(config, circular.record.energy)
    return Torus(iterate, record.torus_error, record.bundle_error, provenance)


def _as_begun(study: Study, header: Header | None) -> Study:
    """Checkpoints of format version 1 state no units, though the catalogue of their orbit does."""
    system = study.config.system.model_copy(update={"length_km": None, "time_s": None})
    config = study.config.model_copy(update={"system": system})
    return Study(config) if header is not None and header.config == config.as_data() != study.header.config else study


def _make_way(folder: Folder, header: Header | None, study: Study, overwrite: bool) -> None:
    """Clear away the checkpoints of another request for the same file."""
    if header is None or not (changed := changed_keys(header, study)):
        return
    if not overwrite and (folder.read().circular or folder.step_files()):
        raise InputError(
            f"{folder.path} holds the unfinished work of another request ({'; '.join(changed)}). "
            "Add --force to discard it, or choose another name"
        )
    folder.create()
    with closing(shards.take(folder, Shard())):
        folder.discard()


def _deliver(folder: Folder, path: Path, overwrite: bool) -> None:
    if overwrite:
        publish(folder.atlas, path)
    elif not publish_new(folder.atlas, path):
        raise InputError(f"{path} has appeared meanwhile. The torus is in {folder.atlas}; add --force to replace it")
    folder.discard()


def compute_to_file(study: Study, path: Path, overwrite: bool, options: JobOptions) -> None:
    """The checkpoints live in a folder beside the file until the torus is done."""
    folder = Folder(path.parent / f"{path.name}.checkpoints")
    options.world.on_leader(lambda: check_output(path, overwrite))
    header = options.world.on_leader(folder.header)
    study = _as_begun(study, header)
    options.world.on_leader(lambda: _make_way(folder, header, study, overwrite))
    try:
        run_job(study, folder, options)
    except Interrupted:
        again = f". Go on with: {command_line(*options.restart)}" if options.restart else ""
        raise Interrupted(f"stopped early, with the work saved in {folder.path} for the same command{again}") from None
    options.world.on_leader(lambda: _deliver(folder, path, overwrite))
