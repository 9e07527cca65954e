"""The cells of a table of orbits: the CSV of JPL's web page, the JSON of its API, or a table of someone's own."""

import csv
import json
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hpctori.errors import InputError
from hpctori.inputs.text import one_line, read_text
from hpctori.orbits.columns import STATE, column_name, doubt_about

MAX_BYTES = 64 << 20
_NO_ORBITS = re.compile(r"no matching records", re.IGNORECASE)
# A spreadsheet's errors, such as #N/A, start no comment.
_COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A|#+[,;\t])|%|//)")
_DIGIT_FIRST = re.compile(r"\W*\d")
# A title or comments may fill so many lines above the header.
_TITLE_LINES = 100


@dataclass(frozen=True)
class Sheet:
    headers: list[str]
    rows: list[list[Any]]
    shared: dict[str, Any] = field(default_factory=dict)  # what holds for every row, by the name of its column


def _without_orbits(path: Path) -> InputError:
    return InputError(f"{path} holds no orbits: JPL found no matching records. Widen the query, and download it again")


def _split(lines: Iterable[str], delimiter: str) -> Iterable[list[str]]:
    if delimiter == " ":  # a unit in brackets belongs to the word before it
        lines = (re.sub(r"\s+", " ", re.sub(r"\s+(?=[(\[])", "", line)).strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _is_header(cells: list[str]) -> bool:
    names = set(map(column_name, cells))
    return all(name in names or doubt_about(name, cells) for name in ("x", "vy")) and len(cells) > 2


def _with_units(headers: list[str], rows: list[list[str]]) -> Sheet:
    """A first row without any number has the units of the columns."""
    if not rows or len(rows[0]) != len(headers) or any(map(_DIGIT_FIRST.match, rows[0])):
        return Sheet(headers, rows)
    return Sheet([f"{name} ({unit})" for name, unit in zip(headers, rows[0], strict=True)], rows[1:])


def _delimited(text: str, path: Path) -> Sheet:
    lines = text.split("\n")
    # A title may use the words of a header, so the candidate that names the most columns is taken; of equals, the last.
    candidates = [
        (len(set(map(column_name, cells)) & {*STATE, "period"}), start, -order, delimiter, cells)
        for start, line in enumerate(lines[:_TITLE_LINES])
        for order, delimiter in enumerate(",;\t| ")
        for cells in _split([line.lstrip("#%/ ")[:10_000]], delimiter)
        if _is_header(cells)
    ]
    if candidates:
        best = max(candidates)
        _, start, _, delimiter, headers = next(found for found in candidates if found[3:] == best[3:])
        data = (line for line in lines[start + 1 :] if not _COMMENT.match(line))
        rows = [cells for cells in _split(data, delimiter) if "".join(cells).strip()]
        return _with_units(headers, [cells for cells in rows if cells[:2] != headers[:2]])
    if _NO_ORBITS.search(text[:1000]):
        raise _without_orbits(path)
    if text.lstrip().startswith("<"):
        raise InputError(f"{path} is a web page, not a JPL catalogue: download the page's table as CSV")
    raise InputError(
        f"{path} is not a JPL catalogue or a table of orbits: it needs a header such as x,y,z,vx,vy,vz,period"
    )


def _json(text: str, path: Path) -> Sheet:
    try:
        # In Shift JIS, the second byte of a letter may be that of a backslash.
        content = json.loads(re.sub(r'(?<=[^\x00-\x7f])\\(?!"[^,:\]}]|\\)', "", text.rstrip("`\n ")))
        if isinstance(content, list):  # one object for each orbit
            return Sheet(list(content[0].keys()), [[row[key] for key in content[0] if key in row] for row in content])
        content = _lowered(content)
        if not content.get("data") and (str(content.get("count")) == "0" or _NO_ORBITS.search(text)):
            raise _without_orbits(path)
        reply = content.get("message") or content.get("warning") or content.get("error")
        if "data" not in content and reply:
            raise InputError(f"{path} holds no orbits, but this reply to a query: {one_line(str(reply))[:200]}")
        shared = {column_name(key): value for key, value in content.get("system", {}).items()}
        return Sheet([name.strip() for name in content["fields"]], [[*row] for row in content["data"]], shared)
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None
    except (LookupError, TypeError, AttributeError):
        raise InputError(f"{path} is not a JPL catalogue: it needs fields, data and system.mass_ratio") from None


def _lowered(table: dict[str, Any]) -> dict[str, Any]:
    return {key.strip().lower(): value for key, value in table.items()}


def read_cells(path: Path) -> Sheet:
    text = read_text(path, MAX_BYTES, legacy=lambda _: True)  # only its numbers matter, and they are ASCII
    # Lines above JSON are blanked, and not dropped, so that a fault keeps its line number.
    start = re.search(r'^\s*(\{\s*"|\[\s*\{)', text[:10_000], re.MULTILINE)
    try:
        if start:
            return _json("\n" * text.count("\n", 0, start.start()) + text[start.start() :], path)
        return _json(text, path) if text.lstrip().startswith(("{", "[")) else _delimited(text, path)
    except csv.Error as error:
        raise InputError(f"{path} is not a JPL catalogue: {error}") from None
