"""A job's study, from a config or a folder, and its plan in that folder."""

from pathlib import Path

from hpctori.campaign.config import differences, parse_config, read_config
from hpctori.campaign.study import Study
from hpctori.errors import InputError, Interrupted
from hpctori.models.model import Model
from hpctori.parallel.group import Group
from hpctori.parallel.watch import Watch
from hpctori.store.folder import Contents, Folder
from hpctori.store.packing import bare, check_same_model, lacks_reflection, model_of
from hpctori.store.records import Header
from hpctori.store.writing import write_file
from hpctori.text import command_line


def study_in_file(path: Path, model: Model | None, world: Group) -> Study:
    config = world.on_leader(lambda: read_config(path))
    return world.together(lambda: Study(config, model, path.parent))


def _require_recipe(header: Header, folder: Folder) -> None:
    if not header.config["family"]:
        raise InputError(f"{folder.path} holds a torus that Torus.save wrote, and no study to go on with")


def stored_study(folder: Folder, model: Model | None, world: Group) -> Study:
    header = world.on_leader(lambda: folder.header() or next((request.header for request in folder.requests()), None))
    if header is None:
        start = command_line("hpctori", "run", "CONFIG", "-o", folder.path)
        raise InputError(f"{folder.path} is not the folder of a run; start one with `{start}`")
    _require_recipe(header, folder)
    return world.together(lambda: Study(parse_config(header.config), model_of(header, model)))


def changed_keys(header: Header, study: Study) -> list[str]:
    return list(differences(parse_config(header.config).as_data(), study.header.config))


def holds_study(folder: Folder, study: Study) -> bool:
    """False if the folder holds none. Another study is refused."""
    header = folder.header()
    if header is None:
        return False
    _require_recipe(header, folder)
    if changed := changed_keys(header, study):
        raise InputError(
            "\n  ".join([f"{folder.path} holds another study; use a new folder. These keys differ:", *changed])
        )
    check_same_model(header, study.model)
    if lacks_reflection(header, study.model):
        raise InputError(
            f"the tori in {folder.path} were computed with the `reflection` {header.reflection}, "
            f"which the model {header.model!r} does not have; use a new folder"
        )
    return True


def make_plan(folder: Folder, study: Study, watch: Watch) -> None:
    """A config that is refused leaves no folder behind. A stop leaves the config, and the rows found so far."""
    earlier = (request.sections["plan"] for request in folder.requests() if request.header == study.header)
    row_ends = [entry.record for entry in max(earlier, key=len, default=[])]
    try:
        with watch.stoppable_after_grace():
            plan = study.plan(row_ends)
    except Interrupted:
        folder.create()
        write_file(folder.new_request(), study.header, {"plan": list(map(bare, row_ends))})
        raise
    folder.create()
    # Of jobs that start together, the first to get here gives its plan to all.
    if not write_file(folder.plan_file, study.header, {"plan": list(map(bare, plan))}):
        holds_study(folder, study)


def read_planned(folder: Folder, study: Study, watch: Watch) -> Contents:
    """The folder's contents, with the plan restored if damage has taken it."""
    with watch.stoppable_after_grace():
        contents = folder.read()
    if not contents.plan:
        make_plan(folder, study, watch)
        return folder.read()
    if folder.plan_file not in contents.files:
        write_file(folder.plan_file, study.header, {"plan": list(contents.plan.values())})
    return contents
