"""Files that are whole or absent, and locks that die with their process."""

import ctypes
import errno
import fcntl
import os
import re
import secrets
import time
from contextlib import suppress
from pathlib import Path

from hpctori.errors import StorageError
from hpctori.runtime import cancellation
from hpctori.store.disk import exists, look_afresh

TEMPORARY = ".partial"
_NO_HARD_LINKS = (errno.EPERM, errno.EOPNOTSUPP, errno.ENOSYS, errno.EMLINK, errno.EXDEV)
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def is_full(error: OSError) -> bool:
    return error.errno in _NO_ROOM


def storage_error(path: Path, error: Exception) -> StorageError:
    quoted = re.search(r"errno = (\d+)", str(error))  # HDF5 has the number only in its text
    number = getattr(error, "errno", None) or (int(quoted[1]) if quoted else None)
    reason = os.strerror(number) if number else str(error).splitlines()[0]
    full = number in _NO_ROOM
    failure = StorageError(
        f"cannot write {path}: {reason}."
        + (" Earlier results are intact: free some space, and try again." if full else "")
    )
    failure.errno = number
    return failure


def _allocate(descriptor: int, size: int) -> None:
    # Not posix_fallocate: where the file system cannot allocate, as NFSv3 cannot, that writes to every block.
    fallocate = getattr(ctypes.CDLL(None, use_errno=True), "fallocate", None)
    if fallocate and fallocate(descriptor, 0, ctypes.c_int64(0), ctypes.c_int64(size)) == 0:
        return
    if fallocate and (number := ctypes.get_errno()) in _NO_ROOM:
        raise OSError(number, os.strerror(number))
    disk = os.fstatvfs(descriptor)
    if disk.f_blocks and disk.f_bfree * disk.f_frsize < size:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def reserve(path: Path, size: int = 0) -> Path:
    """A temporary name for `path`. Fails now if `size` bytes do not fit: HDF5 copes badly with a full disk."""
    temporary = path.with_name(f".{path.name}.{secrets.token_hex(4)}{TEMPORARY}")
    try:
        with temporary.open("wb") as file:
            if size:
                _allocate(file.fileno(), size)
    except OSError as error:
        with suppress(OSError):
            temporary.unlink()
        raise storage_error(path, error) from None
    return temporary


def sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _sync_names(path: Path) -> None:
    with suppress(OSError):  # not every file system syncs a directory
        sync(path.parent)


def publish(temporary: Path, path: Path) -> None:
    try:
        sync(temporary)
        temporary.replace(path)
    except OSError as error:
        raise storage_error(path, error) from None
    _sync_names(path)


def move_if_free(source: Path, path: Path) -> bool:
    """Rename a file unless the name is taken. It is the file server that decides, so it holds between hosts."""
    try:
        os.link(source, path)
    except FileExistsError:
        look_afresh(path)
        # NFS also says this when it repeats a request that had succeeded.
        if not (path.exists() and path.samefile(source)):
            return False
    except OSError as error:
        if error.errno not in _NO_HARD_LINKS:
            raise
        if exists(path):
            return False
        source.rename(path)
    source.unlink(missing_ok=True)
    _sync_names(path)
    return True


def publish_new(temporary: Path, path: Path) -> bool:
    """As `publish`, but it returns false if the name is taken."""
    try:
        sync(temporary)
        return move_if_free(temporary, path)
    except OSError as error:
        raise storage_error(path, error) from None


def create_if_absent(path: Path) -> bool:
    """An empty file, as a mark. Returns whether this call made it."""
    try:
        path.touch(exist_ok=False)
    except FileExistsError:
        return False
    except OSError as error:
        raise storage_error(path, error) from None
    return True


class Lock:
    """An advisory lock. It may not reach other hosts, or not exist at all, so no result may depend on it."""

    def __init__(self, path: Path) -> None:
        try:
            self._file = path.open("a+b")
        except OSError as error:
            raise storage_error(path, error) from None

    def acquire(self, wait: float) -> bool:
        deadline = time.monotonic() + wait
        while True:
            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                if time.monotonic() >= deadline:
                    return False
                cancellation.beat()
                time.sleep(0.05)
                continue
            except OSError:
                pass  # this file system has no locks
            return True

    def close(self) -> None:
        self._file.close()
