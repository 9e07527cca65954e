"""Where heyoka keeps compiled code, and how many threads it starts."""

import os
import tempfile
from pathlib import Path

import heyoka as hy

_NETWORK = ("nfs", "lustre", "gpfs", "beegfs", "cifs", "smb", "ceph", "panfs", "fuse.", "9p", "afs", "wekafs")


def on_network(path: Path, mounts: Path = Path("/proc/mounts")) -> bool:
    try:
        table = [line.split()[1:3] for line in mounts.read_text().splitlines()]
    except OSError:
        return False
    holding = [(len(point), kind) for point, kind in table if path.resolve().is_relative_to(point)]
    return max(holding, default=(0, ""))[1].startswith(_NETWORK)


def _usable(path: Path) -> bool:
    """The cache is SQLite in WAL mode, which needs a local, writable directory. It holds code, so it must be ours."""
    try:
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
        return path.stat().st_uid == os.getuid() and not on_network(path)
    except OSError:
        return False


def prepare_compiler() -> Path | None:
    """Set heyoka up for one rank of many. Returns the cache's directory, or None if there can be none."""
    threads = os.environ.get("OMP_NUM_THREADS", "")
    hy.set_nthreads(int(threads) if threads.isdigit() else 1)
    hy.set_logger_level_critical()  # it logs to standard output, and a busy cache costs only a compilation
    preferred = os.environ.get("HEYOKA_CACHE_DIR") or hy.llvm_state.get_diskcache_path()
    for directory in (Path(preferred), Path(tempfile.gettempdir(), f"hpctori-jit-{os.getuid()}")):
        if directory != Path() and _usable(directory):
            hy.llvm_state.set_diskcache_path(directory)
            return directory
    hy.llvm_state.set_diskcache_enabled(False)
    return None


def compiler_facts() -> dict[str, object]:
    directory = prepare_compiler()
    return {
        "SIMD width": hy.recommended_simd_size(),
        "threads for each rank": hy.get_nthreads(),
        "JIT cache": "none can be written: every start compiles" if directory is None else str(directory),
    }
