"""Sharing units of work among groups, through the folder that they all write to.

Creating a file is atomic, on network file systems too, and does not wait for a rank that is busy. So no
core is kept as a master, and nothing relies on MPI making progress in the background.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

from hpctori.errors import StorageError


class Claims:
    """One job's claims. They have a directory of their own, so a killed job's claims bind no one."""

    def __init__(self, directory: Path, group: int, groups: int) -> None:
        self.directory = directory
        self.group = group
        self.groups = groups

    def claim(self, name: str) -> bool:
        try:
            (self.directory / name).touch(exist_ok=False)
        except FileExistsError:
            return False
        except OSError as error:
            raise StorageError(f"cannot write in {self.directory}: {error.strerror}") from None
        return True

    def is_claimed(self, name: str) -> bool:
        return (self.directory / name).exists()

    def claimed(self, kind: str) -> set[int]:
        return {int(path.name[len(kind) :]) for path in self.directory.iterdir() if path.name.startswith(kind)}

    def take(self, kind: str, units: Sequence[int]) -> Iterator[int]:
        """The units that this group wins: its own share from the front, and then the others' from the back."""
        for unit in units[self.group :: self.groups]:
            if self.claim(f"{kind}{unit}"):
                yield unit
        taken = self.claimed(kind)
        for unit in reversed(units):
            if unit in taken:
                continue
            if self.claim(f"{kind}{unit}"):
                yield unit
            else:
                taken = self.claimed(kind)
