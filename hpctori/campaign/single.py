"""A study of one torus: in memory, or into one file."""

import shutil
from pathlib import Path
from typing import Any

from hpctori.campaign.job import JobOptions, run_job
from hpctori.campaign.study import Study
from hpctori.campaign.units import Units
from hpctori.errors import Failure, InputError, Interrupted
from hpctori.store.atomic import check_output, publish
from hpctori.store.folder import Folder
from hpctori.store.packing import unpack
from hpctori.store.records import DONE
from hpctori.torus import Torus

# Whoever asks for one torus wants that one, so it gets this many times a family member's effort.
SINGLE_EFFORT = 30.0


def given(**keys: Any) -> dict[str, Any]:
    """A table of a config, without the keys that were left out."""
    return {key: value for key, value in keys.items() if value is not None}


def compute_in_memory(study: Study) -> Torus:
    plan, units = study.plan(), Units(study, study.settings.effort)
    if len(plan) != 1:
        raise InputError(f"this asks for {len(plan)} tori; use hpctori.run for a family")
    (circular,) = units.circular(plan, {})
    if not circular.record.fields:
        raise Failure(circular.record.outcome, circular.record.detail)
    entry = units.lifted(circular)
    if entry.record.outcome != DONE:
        raise Failure(entry.record.outcome, entry.record.detail)
    return Torus(unpack(entry, study.header, study.model), entry.record.torus_error, entry.record.bundle_error)


def compute_to_file(study: Study, path: Path, overwrite: bool, options: JobOptions) -> None:
    """The checkpoints live in a folder beside the file until the torus is done."""
    folder = Folder(path.with_name(f"{path.name}.checkpoints"))
    options.world.on_leader(lambda: check_output(path, overwrite))
    try:
        run_job(study, folder, options)
    except Interrupted:
        raise Interrupted(
            f"stopped early, with the work saved in {folder.path}. Run the same command to go on"
        ) from None

    def deliver() -> None:
        check_output(path, overwrite)
        publish(folder.atlas, path)
        shutil.rmtree(folder.path, ignore_errors=True)

    options.world.on_leader(deliver)
