"""The flags that name a torus or an orbit, made from the schema. Their values are checked as a config's are."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import click

from hpctori.cli.options import PATH, number_or_text, parsed, together, with_unit
from hpctori.errors import InputError, option, warn
from hpctori.request.schema import Key


def _numbers(_context: click.Context, _parameter: click.Parameter, text: str | None) -> Any:
    """A click callback for one number, or several with commas between them. Each may have a unit."""
    if text is None:
        return None
    parts = [part.strip() for part in text.strip("[]() ").split(",")]
    try:
        values = [int(part) if re.fullmatch(r"[0-9]{1,9}", part) else number_or_text(part) for part in parts]
    except click.BadParameter:
        raise click.BadParameter(f"{text!r} is not a number, or several with commas between them.") from None
    if any(re.fullmatch(r"0\d+ ?[A-Za-z]*", part) for part in parts):
        raise click.BadParameter(f"{text!r} has a decimal comma: write a point. A comma separates two numbers.")
    return values if len(values) > 1 else values[0]


_grid = parsed(r"\d+(x\d+)*", "N1xN2, such as 64x16", lambda text: list(map(int, text.lower().split("x"))))
# By the type of a key.
_READERS: dict[str, dict[str, Any]] = {
    "number": {"type": float},
    "whole": {"type": int},
    "path": {"type": PATH},
    "grid": {"callback": _grid},
    **{name: {"callback": with_unit} for name in ("length", "size", "time")},
    **{name: {"callback": _numbers} for name in ("state", "amplitude")},
}


def flags_of(keys: Sequence[Key], families: Sequence[str]) -> Callable[..., Any]:
    def flag(key: Key) -> Callable[..., Any]:
        reader = {"type": click.Choice(families, False)} if key.type == "family" else _READERS.get(key.type, {})
        text = f"{key.meaning}  [default: {key.default}]" if key.default else key.meaning
        return click.option(f"--{key.option.replace('_', '-')}", metavar=key.flag or None, help=text, **reader)

    return together(*map(flag, keys))


def mind_the_comma(amplitude: Any) -> None:
    """A comma between digits may mark decimals or thousands. The flag gives a bare whole number as an int."""
    if not (isinstance(amplitude, list) and isinstance(first := amplitude[0], int) and len(amplitude) == 2):
        return
    second, meanings = str(amplitude[1]).lower(), []
    if first and re.match(r"\d{3}(?!\d)", second):
        meanings.append(f"{first}{second}")
    if re.fullmatch(r"\d+ ?[a-z]*", second) and amplitude[1] != 0:
        meanings.append(f"{first}.{second}")
    if not meanings:
        return
    reading = f"{option('amplitude', amplitude)} is read as two amplitudes, {first} and {second}"
    if first:
        one = " or ".join(meanings)
        raise InputError(f"{reading}, and no torus has an amplitude of {first}. For one number, write {one}")
    warn(f"{reading}: one for each elliptic pair. For one number, write 0.{second}; for two, 0.0,{second}")
