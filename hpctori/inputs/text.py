"""Text files as people save them, and text from users kept harmless."""

import codecs
import difflib
import shlex
from collections.abc import Callable, Iterable
from pathlib import Path

from hpctori.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Our files start with ASCII, so a zero byte gives away UTF-16 without a mark.
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def read_text(path: Path, limit: int, legacy: Callable[[str], bool] = lambda _: False) -> str:
    """A file of at most `limit` bytes, decoded, with Unix line ends.

    A legacy code page cannot be told from another. It is read as Windows-1252 if `legacy` finds that that does no harm.
    """
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > limit:
        raise InputError(f"{path} is larger than the limit of {limit >> 20} MB")
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError as error:
        if b"\0\0" in data[:4096]:
            raise InputError(f"{path} is a binary file, where a text file is needed") from None
        text, line = data.decode("cp1252", "replace"), data[: error.start].count(b"\n") + 1
        if _encoding(data) != "utf-8-sig" or b"\0" in data or not legacy(text):
            raise InputError(f"{path}, line {line}: this is not UTF-8 or UTF-16 text; save it as UTF-8") from None
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def nearest(word: str, choices: Iterable[str], likeness: float = 0.6) -> str:
    """The end of a message about an unknown word: the choice that it most resembles, or all of them."""
    choices = list(choices)
    close = difflib.get_close_matches(word, choices, 1, likeness)
    return f"did you mean {close[0]!r}?" if close else f"choose from: {', '.join(choices)}"


def one_line(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def command_line(*words: object) -> str:
    """A command that can be pasted into a shell. No path in it is taken for an option."""
    plain = (f"./{word}" if isinstance(word, Path) and str(word).startswith("-") else str(word) for word in words)
    return shlex.join(plain)


def spreadsheet_safe(text: str) -> str:
    """A cell that a spreadsheet shows, and does not evaluate."""
    text = one_line(text)
    return "'" + text if text.startswith(("=", "+", "-", "@")) else text


def duration_text(seconds: float) -> str:
    """For an estimate, and so in two digits."""
    size, unit = next((own for own in ((86400, "days"), (3600, "h"), (60, "min")) if seconds >= 1.5 * own[0]), (1, "s"))
    return f"{float(f'{max(1.0, seconds / size):.2g}'):g} {unit}"


def bytes_text(count: float) -> str:
    size, unit = next((own for own in ((1e12, "TB"), (1e9, "GB"), (1e6, "MB")) if count >= own[0]), (1e3, "kB"))
    return f"{float(f'{count / size:.2g}'):g} {unit}"
