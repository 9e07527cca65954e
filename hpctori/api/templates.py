"""The configs and SLURM scripts that ship with the package, for users to start from."""

from functools import partial
from pathlib import Path

from hpctori.errors import InputError
from hpctori.inputs.text import nearest
from hpctori.store.output import Output, write_all


def _name(path: Path) -> str:
    """Without its ending, if it has one. What follows a dot may be part of a number instead."""
    return (path.stem if path.suffix[1:].isalpha() else path.name).lower().replace("_", "-")


def available() -> dict[str, list[Path]]:
    """The files of each template. They are in the package once it is installed, and beside it in a checkout."""
    package = Path(__file__).parents[1]
    root = package / "templates" if (package / "templates").is_dir() else package.parent
    found: dict[str, list[Path]] = {}
    for path in (*sorted(root.glob("configs/*.*")), *sorted(root.glob("slurm/*.*"))):
        found.setdefault(_name(path), []).append(path)
    return found


def _copy(source: Path, path: Path) -> None:
    path.write_bytes(source.read_bytes())
    if source.suffix == ".sh":
        path.chmod(0o755)


def write(name: str, folder: Path, overwrite: bool) -> list[Path]:
    """Returns the files. If any of them cannot be written, none is."""
    known, key = available(), _name(Path(name))
    if key not in known:
        raise InputError(f"no template is called {name!r}; {nearest(key, known)}")
    writers = {
        Output(folder / source.name, overwrite, inputs=[source]): partial(_copy, source) for source in known[key]
    }
    write_all(writers)
    return [output.path for output in writers]
