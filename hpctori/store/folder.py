"""A run's folder: its plan, its checkpoints and its merged result."""

import logging
import secrets
import shutil
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from hpctori.errors import DamagedFile, InputError
from hpctori.store.atomic import TEMPORARY, Lock
from hpctori.store.hdf5 import read_file, write_file
from hpctori.store.records import Entry, Header

log = logging.getLogger(__name__)


@dataclass
class Contents:
    """The best entry for each torus, over some files."""

    header: Header | None = None
    plan: dict[int, Entry] = field(default_factory=dict)
    circular: dict[int, Entry] = field(default_factory=dict)
    lifted: dict[int, Entry] = field(default_factory=dict)

    def add(self, path: Path) -> None:
        header, sections = read_file(path)
        self.header = self.header or header
        if (header.config, header.model) != (self.header.config, self.header.model):
            raise InputError(f"{path} belongs to another study than the files beside it; move it away")
        for name, best in (("plan", self.plan), ("circular", self.circular), ("lifted", self.lifted)):
            for entry in sections[name]:
                if entry.record.id not in best or entry.record.merit > best[entry.record.id].record.merit:
                    best[entry.record.id] = entry


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.plan_file = path / "plan.h5"
        self.atlas = path / "atlas.h5"
        self.parts = path / "checkpoints"
        self.jobs = path / ".jobs"
        self.locks = path / ".locks"

    def create(self) -> None:
        if not self.locks.is_dir() and self.files() and self.header() is None:
            raise InputError(f"{self.files()[0]} is in the way, and is no result of ours; choose another folder")
        try:
            for directory in (self.parts, self.jobs, self.locks):
                directory.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {self.path}: {error.strerror}") from None

    def lock(self, name: str) -> Lock:
        return Lock(self.locks / name)

    def row_file(self, row: int) -> Path:
        return self.parts / f"row-{row}.h5"

    def step_file(self, torus: int) -> Path:
        return self.parts / f"step-{torus}.h5"

    def new_part(self) -> Path:
        return self.parts / f"tori-{secrets.token_hex(6)}.h5"

    def checkpoints(self) -> list[Path]:
        """Those that hold finished tori."""
        return sorted([*self.parts.glob("row-*.h5"), *self.parts.glob("tori-*.h5")])

    def files(self) -> list[Path]:
        """The plan, the merged result and the checkpoints, as far as they exist."""
        return [path for path in (self.plan_file, self.atlas) if path.exists()] + self.checkpoints()

    def step_files(self) -> list[Path]:
        return sorted(self.parts.glob("step-*.h5"))

    def header(self) -> Header | None:
        """From the first file that can be read."""
        for path in self.files():
            try:
                return read_file(path)[0]
            except (DamagedFile, FileNotFoundError):
                continue
        return None

    def read(self) -> Contents:
        """What has been stored so far. It is safe while a job is writing."""
        while True:
            contents = Contents()
            try:
                for path in self.files():
                    try:
                        contents.add(path)
                    except DamagedFile as error:
                        log.warning("%s. `hpctori resume` computes its tori again", error)
            except FileNotFoundError:
                if not path.is_symlink():
                    continue  # a merge has just replaced the checkpoints
                raise InputError(f"{path} is a link to nothing") from None
            return contents

    def repair(self, paths: Iterable[Path]) -> None:
        """Check every number in these files. A damaged one is set aside, once its sound tori have been copied."""
        for path in paths:
            try:
                self._check(path)
            except FileNotFoundError:
                continue
            except DamagedFile as error:
                aside = path.with_name(f"{path.name}.{secrets.token_hex(2)}.damaged")
                log.warning("%s. It is kept as %s, and what was lost is computed again", error, aside.name)
                try:
                    path.rename(aside)
                except FileNotFoundError:
                    continue

    def _check(self, path: Path) -> None:
        inode = path.stat().st_ino
        header, sections = read_file(path)
        sound = {name: [entry for entry in entries if _is_sound(entry)] for name, entries in sections.items()}
        lost = sum(map(len, sections.values())) - sum(map(len, sound.values()))
        # Another shard may have replaced its row's file meanwhile, which is no damage.
        if lost and path.stat().st_ino == inode:
            write_file(self.new_part(), header, sound | {"steps": []})
            raise DamagedFile(f"{path} is damaged: {lost} of its tori fail their checksums")

    def tidy(self) -> None:
        """Remove what the merged file has made needless. No job may be running."""
        unfinished = [*self.parts.glob(f".*.h5.*{TEMPORARY}"), *self.path.glob(f".*.h5.*{TEMPORARY}")]
        for path in self.checkpoints() + unfinished:
            path.unlink(missing_ok=True)
        for job in self.jobs.iterdir():
            shutil.rmtree(job, ignore_errors=True)


def _is_sound(entry: Entry) -> bool:
    try:
        return not entry.record.fields or entry.load() is not None
    except DamagedFile:
        return False
