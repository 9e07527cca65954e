"""Files that are whole or absent, and locks that die with their process."""

import errno
import fcntl
import os
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hpctori.errors import InputError, StorageError

TEMPORARY = ".partial"


def storage_error(path: Path, error: Exception) -> StorageError:
    number = getattr(error, "errno", None)
    reason = os.strerror(number) if number else str(error).splitlines()[0]
    full = number in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    return StorageError(
        f"cannot write {path}: {reason}." + " Earlier results are intact: free some space and resume." * full
    )


def check_output(path: Path, overwrite: bool) -> None:
    """Refuse, before any work is done, a path that cannot or may not be written."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists; choose another name, or add --force to replace it")
    if not path.parent.is_dir():
        raise InputError(f"the folder {path.parent} does not exist")


def reserve(path: Path, size: int = 0) -> Path:
    """A temporary name for `path`. Fails now if `size` bytes do not fit: HDF5 copes badly with a full disk."""
    temporary = path.with_name(f".{path.name}.{secrets.token_hex(4)}{TEMPORARY}")
    try:
        with temporary.open("wb") as file:
            if size and hasattr(os, "posix_fallocate"):
                os.posix_fallocate(file.fileno(), 0, size)
    except OSError as error:
        if error.errno not in (errno.EOPNOTSUPP, errno.EINVAL):
            temporary.unlink(missing_ok=True)
            raise storage_error(path, error) from None
    return temporary


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def publish(temporary: Path, path: Path) -> None:
    try:
        _sync(temporary)
        temporary.replace(path)
    except OSError as error:
        raise storage_error(path, error) from None
    with suppress(OSError):  # not every file system syncs a directory
        _sync(path.parent)


@contextmanager
def replacing(path: Path, size: int = 0) -> Iterator[Path]:
    """A temporary path, which becomes `path` if the block ends well."""
    temporary = reserve(path, size)
    try:
        yield temporary
        publish(temporary, path)
    except OSError as error:
        raise storage_error(path, error) from None
    finally:
        temporary.unlink(missing_ok=True)


class Lock:
    """An advisory lock. Where the file system has none it is always granted."""

    def __init__(self, path: Path) -> None:
        try:
            self._file = path.open("a+b")
        except OSError as error:
            raise storage_error(path, error) from None

    def acquire(self, *, shared: bool = False, wait: float = 0.0) -> bool:
        deadline = time.monotonic() + wait
        while True:
            try:
                fcntl.flock(self._file, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
            except BlockingIOError:
                if time.monotonic() >= deadline:
                    return False
                time.sleep(0.05)
                continue
            except OSError:
                pass  # this file system has no locks
            return True

    def close(self) -> None:
        self._file.close()
