"""A campaign of one torus, for `hpctori torus`: it has checkpoints like any other, and ends as a single file."""

from contextlib import closing, suppress
from pathlib import Path

from hpctori.analysis.result import Result
from hpctori.campaign import shards
from hpctori.campaign.job import JobOptions, run_job
from hpctori.campaign.planning import changed_keys
from hpctori.campaign.shards import Shard
from hpctori.compute.study import Study
from hpctori.errors import InputError, Interrupted
from hpctori.inputs.text import command_line
from hpctori.store.folder import Folder
from hpctori.store.output import Output
from hpctori.store.records import Header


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


def _records_a_failure(path: Path) -> bool:
    with suppress(InputError):
        counts = (result := Result(path)).counts()
        return counts["planned"] == 1 and not result.ids()
    return False


def _deliver(folder: Folder, output: Output) -> Result:
    """A failure is written, to record why, but in place of nothing better than another failure."""
    result = Result(folder.atlas)
    if result.ids() or not output.path.exists() or _records_a_failure(output.path):
        output.adopt(folder.atlas, f"The torus is in {folder.atlas}. ")
        result = Result(output.path)
    folder.discard()
    return result


def compute_to_file(study: Study, output: Output, options: JobOptions) -> Result:
    """The checkpoints live in a folder beside the file until the torus is done.

    The result has the path of the output if it was written there.
    """
    folder = Folder(output.path.with_name(f"{output.path.name}.checkpoints"))
    header = options.world.on_leader(folder.header)
    study = _as_begun(study, header)
    options.world.on_leader(lambda: _make_way(folder, header, study, output.overwrite))
    try:
        run_job(study, folder, options)
    except Interrupted:
        again = f". Go on with: {command_line(*options.restart)}" if options.restart else ""
        raise Interrupted(f"stopped early, with the work saved in {folder.path} for the same command{again}") from None
    return options.world.on_leader(lambda: _deliver(folder, output))
