"""A campaign of one torus, for `hpctori torus`: it has checkpoints like any other, and ends as a single file."""

from contextlib import closing
from pathlib import Path

from hpctori.campaign import shards
from hpctori.campaign.job import JobOptions, run_job
from hpctori.campaign.planning import changed_keys
from hpctori.campaign.shards import Shard
from hpctori.errors import InputError, Interrupted
from hpctori.request.study import Study
from hpctori.store.atomic import check_output, publish, publish_new
from hpctori.store.folder import Folder
from hpctori.store.records import Header
from hpctori.text import command_line


def _as_begun(study: Study, header: Header | None) -> Study:
    """Drop `length_km` and `time_s` from the study if the stored config lacks only them.

    Format version 1 did not store a catalogue's units, and its checkpoints must still resume.
    """
    system = study.request.system.model_copy(update={"length_km": None, "time_s": None})
    request = study.request.model_copy(update={"system": system})
    begun_without = header is not None and header.config == request.as_data() != study.request.as_data()
    return Study(request) if begun_without else study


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
