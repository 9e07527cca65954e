"""Starting a job: its study, from a config or from a folder, and the plan that the folder must have."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hpctori.campaign.blocks import block_length
from hpctori.campaign.plan import find_spans, header_of, plan, spans_as_records, spans_in
from hpctori.compute.study import Study
from hpctori.errors import InputError, Interrupted, by_caller
from hpctori.families.rows import Span
from hpctori.inputs.text import command_line
from hpctori.models.model import Model
from hpctori.request.config import differences, parse_config, read_config
from hpctori.runtime.parallel.group import SERIAL, Group
from hpctori.runtime.parallel.watch import Watch
from hpctori.store.folder import Contents, Folder
from hpctori.store.packing import bare, check_same_model, lacks_reflection, model_of
from hpctori.store.records import Header, abridged_config
from hpctori.store.writing import write_file


def study_of(config: str | Path | Mapping[str, Any], model: Model | None, world: Group) -> Study:
    """From a file, or from a dictionary with its tables."""
    if isinstance(config, Mapping):
        data = ({"system": {"model": model.name}} if model else {}) | dict(config)
        return world.together(lambda: Study(parse_config(data), model))
    path = Path(config)
    request = world.on_leader(lambda: read_config(path))
    return world.together(lambda: Study(request, model, path.parent))


def _require_family(header: Header, folder: Folder) -> None:
    if not header.config["family"]:
        raise InputError(f"{folder.path} holds a torus that Torus.save wrote, and no study to go on with")


def stored_study(folder: Folder, model: Model | None, world: Group) -> Study:
    header = world.on_leader(lambda: folder.header() or next((request.header for request in folder.requests()), None))
    if header is None:
        start = command_line("hpctori", "run", "CONFIG", "-o", folder.path)
        raise InputError(f"{folder.path} is not the folder of a run; start one with `{start}`")
    _require_family(header, folder)
    if header.is_abridged:
        again = command_line("hpctori", "run", "CONFIG", "-o", folder.path)
        raise InputError(f"{folder.path} has lost both copies of its config, but not its tori: go on with `{again}`")
    return world.together(lambda: Study(parse_config(header.config), model_of(header, model)))


def changed_keys(header: Header, study: Study) -> list[str]:
    if header.is_abridged:
        return list(differences(header.config, abridged_config(study.request.as_data())))
    return list(differences(parse_config(header.config).as_data(), study.request.as_data()))


def holds_study(folder: Folder, study: Study) -> bool:
    """Whether the folder holds this study, as opposed to none. If it holds another, that is an InputError."""
    header = folder.header()
    if header is None:
        return False
    _require_family(header, folder)
    if changed := changed_keys(header, study):
        growing = by_caller(command_line("--from", folder.path), f"from_={str(folder.path)!r}")
        cure = f"use a new folder, with {growing} to take its tori over"
        raise InputError("\n  ".join([f"{folder.path} holds another study; {cure}. These keys differ:", *changed]))
    check_same_model(header, study.model)
    if lacks_reflection(header, study.model):
        raise InputError(
            f"the tori in {folder.path} were computed with the `reflection` {header.reflection}, "
            f"which the model {header.model!r} does not have; use a new folder"
        )
    return True


def make_plan(folder: Folder, study: Study, watch: Watch, world: Group = SERIAL) -> None:
    """A config that is refused leaves no folder behind. A stop leaves the config, and the rows found so far."""
    header, family = header_of(study), study.family

    def found_before() -> list[Span]:
        earlier = (request.sections["plan"] for request in folder.requests() if request.header == header)
        return spans_in(family, [entry.record for entry in max(earlier, key=len, default=[])])

    def save_spans() -> None:
        folder.create()
        write_file(folder.new_request(), header, {"plan": list(map(bare, spans_as_records(family, spans)))})

    spans = world.on_leader(found_before)
    try:
        with watch.stoppable_after_grace():
            find_spans(family, spans, world)
            world.on_leader(lambda: family.warn_of_rows(spans))
    except Interrupted:
        world.on_leader(save_spans)
        raise
    if world.on_leader(lambda: _store_plan(folder, study, spans)) and header.abridged != header:
        world.on_leader(save_spans)  # the checkpoints could not stand in for a damaged plan


def _store_plan(folder: Folder, study: Study, spans: list[Span]) -> bool:
    """If several jobs start together, the first to get here gives its plan to all. Returns whether this one is that."""
    records = plan(study.family, spans, study.lifts)
    folder.create()
    # A folder keeps its blocks, even if its plan is lost: some of its shards may be done.
    block = stored.block if (stored := folder.header()) else block_length(study, records)
    if not (is_first := write_file(folder.plan_file, header_of(study, block), {"plan": list(map(bare, records))})):
        holds_study(folder, study)
    return is_first


def read_planned(folder: Folder, study: Study, watch: Watch) -> Contents:
    """The folder's contents, with the plan restored if damage has taken it."""
    with watch.stoppable_after_grace():
        contents = folder.read()
    if not contents.plan:
        make_plan(folder, study, watch)
        return folder.read()
    if folder.plan_file not in contents.files:
        write_file(folder.plan_file, header_of(study, contents.block), {"plan": list(contents.plan.values())})
    return contents
