"""Joining a run's checkpoints into one file."""

from contextlib import closing
from pathlib import Path

from hpctori.errors import HpctoriError, InputError
from hpctori.parallel.group import SERIAL, Group
from hpctori.store.folder import Contents, Folder
from hpctori.store.hdf5 import write_file


def _what_is_missing(folder: Folder, pending: list[int]) -> str:
    counts = sorted({int(path.name.rpartition("-")[2]) for path in folder.locks.glob("shard-*-of-*")} - {1})
    message = f"{len(pending)} tori of {folder.path} are still pending"
    for count in counts:
        shards = sorted({torus % count for torus in pending})
        message += f"; missing or unfinished shards: {', '.join(f'{shard}/{count}' for shard in shards)}"
    return f"{message}. Run them, or `hpctori resume {folder.path}`, and merge again"


def write_atlas(folder: Folder, world: Group = SERIAL) -> None:
    """Write atlas.h5 from checkpoints that are known to be sound, and then remove them."""
    with closing(folder.lock("folder")) as lock:

        def prepare() -> tuple[Contents, bool]:
            # Checkpoints may go only if no job is reading them; a job holds this lock shared.
            alone = lock.acquire(wait=1.0) or not lock.acquire(shared=True, wait=3600)
            contents = folder.read()
            if pending := [torus for torus in contents.plan if torus not in contents.lifted]:
                raise HpctoriError(_what_is_missing(folder, pending))
            current = folder.atlas.exists() and not folder.checkpoints()
            if not (alone or current) and folder.atlas.exists():
                raise HpctoriError(f"another job is reading {folder.atlas}; run `hpctori merge` when it has ended")
            return Contents() if current else contents, alone

        contents, alone = world.on_leader(prepare)
        if contents.header is not None:
            sections = {
                name: [stage[i] for i in sorted(stage)] for name, stage in vars(contents).items() if name != "header"
            }
            write_file(folder.atlas, contents.header, sections, world)
        world.on_leader(lambda: folder.tidy() if alone else None)


def merge(folder: Folder, world: Group = SERIAL) -> None:
    def listing() -> list[Path]:
        if not folder.path.is_dir() or folder.header() is None:
            raise InputError(f"{folder.path} is not the folder of a run")
        folder.create()
        return folder.files()

    files = world.on_leader(listing)
    world.on_each(lambda: folder.repair(files[world.rank :: world.size]))
    world.on_leader(lambda: None if folder.read().plan else _no_plan(folder))
    write_atlas(folder, world)


def _no_plan(folder: Folder) -> None:
    raise HpctoriError(f"the plan of {folder.path} is lost: `hpctori resume {folder.path}` makes it again")
