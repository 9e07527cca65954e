"""What is wrong in a line of TOML, and its cure. The parser says only where it gave up."""

import re

from hpctori.inputs.text import one_line

_VALUE = r"[=\[,]\s*"
# The first pattern that is found in the line names the fault. Each cure may use the pattern's groups.
_CURES = (
    (r"[“”„‘’«»]", 'use straight quotes, "like these"'),  # noqa: RUF001
    (r"[\u2010-\u2015\u2212]", "it has a typographic dash: type an ordinary minus sign"),
    (r"^\s*(//|;|%)", "a comment starts with #"),
    (r"^\s*(\w+)\s*:", r"write \1 = VALUE, with an equals sign"),
    (r"^\s*\[[^\]]*$", "close the name of the table with ]"),
    (r"=\s*$", "give the key a value, or leave it out"),
    (r"=\s*\((.*)\)", r"a list has square brackets: [\1]"),
    (_VALUE + r"([\d.][\d._eE+-]*) ?(km|d|days?|h)\b", r'a number with a unit needs quotes: "\1\2"'),
    (_VALUE + r"([+-]?)\.(\d[\deE+-]*)", r"a number needs a digit before its point: \g<1>0.\2"),
    (_VALUE + r"([+-]?\d+)\.(?!\d)", r"a number needs a digit after its point: \1.0"),
    (r"^[^\[{]*=\s*([+-]?\d+),(\d+)\s*$", r"write a decimal point, as in \1.\2, or put a list in square brackets"),
    (r"(\d+),(0\d+)", r"write a decimal point, as in \1.\2"),
    (_VALUE + r"([+-]?)0+(\d[\d.]*)", r"a number has no leading zero: \1\2"),
    (r"^[^\[{]*=\s*([+-]?\d[^,]*(,[^,]+)+)$", r"put a list in square brackets: [\1]"),
    (_VALUE + r"[+-]?[\d.]+\s*[*/^]", "a config does no arithmetic: write the value as one number"),
    (_VALUE + r"[+-]?[\d.]+[dD][+-]?\d", "write the exponent with e, as in 1e-9"),
    (r"\[[^\]]*\d\s+[+-]?\d", "put commas between the values of a list"),
    (r"=\s*(True|TRUE|False|FALSE)\b", "write true or false in small letters"),
    (r"=\s*(None|null)\b", "leave out a key that has no value"),
    (r"\{[^}]*[\w\"]\s*:", "within braces, write KEY = VALUE"),
    (r"=\s*\[?\s*([A-Za-z][\w./:-]*)", r'text needs quotes: "\1"'),
    (r"\"[^\"]*\\", "write a path with forward slashes"),
    (r"^[^\"]*\"[^\"]*$", "close the quotation marks"),
)
_BY_MESSAGE = {
    "overwrite": "this key is given twice: keep one",
    "Cannot declare": "this table is given twice: join the two",
    "Unclosed array": "put commas between the values of a list, and close it with ]",
    "Unclosed inline table": "keep what is in braces on one line, with commas between its keys, and close it with }",
}


def explain_toml(text: str, message: str) -> str:
    """From the parser's message: the place, the line with a mark under the fault, and what to write instead."""
    reason, _, place = message.partition(" (at ")
    lines, found = text.rstrip().split("\n"), re.match(r"line (\d+), column (\d+)", place)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1]
    column = int(found[2]) - 1 if found else len(line)
    code = line.partition("#")[0].rstrip()[:1000]
    cures = [cure for words, cure in _BY_MESSAGE.items() if words in reason and "Unclosed" not in words]
    cures += [match.expand(cure) for pattern, cure in _CURES if (match := re.search(pattern, code))]
    cures += [cure for words, cure in _BY_MESSAGE.items() if words in reason]
    first = max(0, column - 60)
    shown = "".join(letter if letter.isprintable() else " " for letter in line[first : first + 100])
    cure = one_line(cures[0])[:200] if cures else f"{reason}. Each line is [table] or key = value"
    return f"line {number}, is not valid TOML: {cure}\n    {shown}\n    {' ' * (column - first)}^"
