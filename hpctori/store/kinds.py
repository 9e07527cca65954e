"""Telling a result from the other files that a user has at hand."""

from pathlib import Path

from hpctori.errors import InputError
from hpctori.inputs.text import command_line

_OTHER_SUFFIXES = (".npz", ".npy", ".csv", ".json", ".toml", ".txt", ".mat", ".png", ".pdf", ".svg", ".oem", ".bsp")
_HDF5, _ZIP = b"\x89HDF", b"PK\x03\x04"


def _beginning(path: Path) -> bytes:
    try:
        if not path.is_file():
            return b""
        with path.open("rb") as file:
            return file.read(512)
    except OSError:
        return b""


def is_export(path: Path) -> bool:
    """Whether it is an .npz export.

    The content decides where it can, since earlier releases wrote HDF5 under any name.
    """
    beginning = _beginning(path)
    named = path.suffix.lower() == ".npz" and bool(beginning) and not beginning.startswith(_HDF5)
    return named or beginning.startswith(_ZIP)


def other_kind(path: Path) -> str | None:
    """What a file that cannot be read as a result is instead, if that is plain."""
    beginning = _beginning(path)
    if beginning.startswith(_ZIP):
        validation = command_line("hpctori", "validate", path)
        return f"an NPZ or ZIP file, which numpy reads. An exported torus can be checked with `{validation}`"
    if beginning.startswith((b"\x89PNG", b"%PDF", b"<?xml")):
        return "a picture"
    if beginning and all(byte >= 32 or byte in b"\t\r\n" for byte in beginning) and len(set(beginning)) > 2:
        return "a text file"
    return None


def require_name_of_a_result(path: Path) -> None:
    """Refuse the name of another format."""
    if path.suffix.lower() not in _OTHER_SUFFIXES:
        return
    better = path.with_suffix(".h5")
    verb = {".npz": ["export"], ".csv": ["export"]} | {suffix: ["plot", "torus"] for suffix in (".png", ".pdf", ".svg")}
    words = verb.get(path.suffix.lower())
    then = f", and then run `{command_line('hpctori', *words, better, '-o', path)}`" if words else ""
    raise InputError(f"{path} is named as a {path.suffix} file, but a result is always HDF5. Name it {better}{then}")
