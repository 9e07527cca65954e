"""The configs and SLURM scripts that ship with the package, for users to start from."""

from collections.abc import Iterator
from pathlib import Path

from hpctori.errors import InputError
from hpctori.store.atomic import check_output, replacing
from hpctori.text import nearest


def _name(path: Path) -> str:
    return path.stem.lower().replace("_", "-")


def available() -> dict[str, list[Path]]:
    """The files of each template. They are in the package once it is installed, and beside it in a checkout."""
    package = Path(__file__).parents[1]
    root = package / "templates" if (package / "templates").is_dir() else package.parent
    found: dict[str, list[Path]] = {}
    for path in (*sorted(root.glob("configs/*.*")), *sorted(root.glob("slurm/*.*"))):
        found.setdefault(_name(path), []).append(path)
    return found


def write(name: str, folder: Path, overwrite: bool) -> Iterator[Path]:
    """Yields each file once it is written. If any of them is in the way, none is."""
    known, key = available(), _name(Path(name))
    if key not in known:
        raise InputError(f"no template is called {name!r}; {nearest(key, known)}")
    for source in known[key]:
        check_output(folder / source.name, overwrite)
    for source in known[key]:
        with replacing(folder / source.name) as temporary:
            temporary.write_bytes(source.read_bytes())
            if source.suffix == ".sh":
                temporary.chmod(0o755)
        yield folder / source.name
