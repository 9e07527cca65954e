"""Checking every number in a folder's files, and setting aside those that prove damaged."""

import secrets
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from hpctori.errors import DamagedFile, MissingFile, warn
from hpctori.runtime import cancellation, progress
from hpctori.store.atomic import storage_error
from hpctori.store.disk import look_afresh, patiently
from hpctori.store.folder import Folder
from hpctori.store.reading import damage_report, read_file
from hpctori.store.records import Entry
from hpctori.store.writing import write_file


def _sound(path: Path, entries: Sequence[Entry]) -> list[Entry]:
    sound = []
    for done, entry in enumerate(entries):
        progress.show(f"checking {path.parent.name}/{path.name}", done, len(entries))
        cancellation.beat()
        with suppress(DamagedFile):
            if entry.record.fields:
                entry.load()
            sound.append(entry)
    return sound


def suspects(paths: Sequence[Path], matters: Callable[[int], bool]) -> list[Path]:
    """The files with any fault in their tables, or in the numbers of a torus that matters. Nothing is changed."""

    def is_sound(path: Path) -> bool:
        cancellation.beat()
        try:
            stored = read_file(path, with_plan=False)
            own = [entry for entries in stored.sections.values() for entry in entries if matters(entry.record.id)]
            own = [entry for entry in own if entry.record.fields]
            return not stored.faults and len(_sound(path, own)) == len(own)
        except DamagedFile:
            return False
        except MissingFile:  # merged meanwhile, by a job that checked it
            return True

    return [path for path in paths if not is_sound(path)]


def _identity(path: Path) -> tuple[int, ...]:
    look_afresh(path)
    status = patiently(path, path.stat)
    return status.st_ino, status.st_size, status.st_mtime_ns


def _salvage(folder: Folder, path: Path) -> str | None:
    """Copy the sound tori of a damaged file, and say what happened. None if it is not damaged after all."""
    try:
        stored = read_file(path)
    except DamagedFile as error:
        return f"{error}. Nothing in it can be kept"
    sound = {name: _sound(path, entries) for name, entries in stored.sections.items()}
    lost = sum(map(len, stored.sections.values())) - sum(map(len, sound.values()))
    if not lost and not stored.faults:
        return None

    def report(done: int, total: int) -> None:
        progress.show(f"copying what is sound in {path.name}", done, total)
        cancellation.beat()

    if any(sound[name] for name in sound if name != "steps"):
        write_file(folder.new_part(), stored.header, sound | {"steps": []}, report=report)
    faults = stored.faults + [f"{lost} of its tori fail their checksums"] * bool(lost)
    kept = f"{len(sound['circular'])} circular and {len(sound['lifted'])} lifted"
    return f"{damage_report(path, faults)}. Its sound entries are kept: {kept}"


def set_aside(folder: Folder, path: Path) -> None:
    """Read a suspect file again.

    If it is really damaged, copy its sound tori to a new file, and rename it to *.damaged.
    """
    with suppress(MissingFile, FileNotFoundError):  # another job has dealt with it
        judged = _identity(path)
        verdict = _salvage(folder, path)
        if verdict is None or _identity(path) != judged:
            return
        aside = path.with_name(f"{path.name}.{secrets.token_hex(4)}.damaged")
        try:
            path.rename(aside)
        except PermissionError as error:
            raise storage_error(aside, error) from None
        if _identity(aside)[1:] != judged[1:]:  # at the last moment, another job has put a sound file in its place
            aside.rename(folder.new_merged_file())
        else:
            warn(f"{verdict}. The file is now {aside.name}")
