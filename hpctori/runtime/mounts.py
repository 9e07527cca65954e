"""What kind of file system a path is on."""

import re
from pathlib import Path

MOUNTS = Path("/proc/mounts")
# Sites have more kinds of shared file system than any list could hold, so it is the local ones that are listed.
_LOCAL = (
    *("ext2", "ext3", "ext4", "xfs", "btrfs", "zfs", "f2fs", "bcachefs", "jfs", "reiserfs", "nilfs2", "ecryptfs"),
    *("tmpfs", "ramfs", "rootfs", "overlay", "aufs", "fuse.fuse-overlayfs", "fuseblk", "ntfs3", "exfat", "vfat"),
)
# Made for several hosts that write to one file at once. NFS is not.
_PARALLEL = ("lustre", "gpfs", "beegfs", "panfs", "pvfs2", "wekafs")


def file_system(path: Path, mounts: Path = MOUNTS) -> str | None:
    """Its type, or None where the system does not tell."""
    try:
        table = [line.split()[1:3] for line in mounts.read_text(errors="surrogateescape").splitlines()]
    except OSError:
        return None
    place, found, depth = path.resolve(), None, 0
    for escaped, kind in table:
        point = Path(re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), escaped))
        if place.is_relative_to(point) and len(point.parts) >= depth:  # a later mount hides an earlier one
            found, depth = kind, len(point.parts)
    return found


def on_network(path: Path, mounts: Path = MOUNTS) -> bool:
    return file_system(path, mounts) not in (None, *_LOCAL)


def is_parallel_file_system(path: Path) -> bool:
    return file_system(path) in _PARALLEL
