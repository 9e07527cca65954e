"""Results as text for people."""

from typing import TYPE_CHECKING, Any

import click

from hpctori.errors import ADVICE
from hpctori.text import one_line

if TYPE_CHECKING:
    from hpctori.store.result import Result
    from hpctori.validation.report import Report

_LONGEST_LISTING = 40


def print_pairs(pairs: dict[str, Any]) -> None:
    width = max(map(len, pairs))
    for name, value in pairs.items():
        click.echo(f"{name:<{width}}  {value:.12g}" if isinstance(value, float) else f"{name:<{width}}  {value}")


def _cell(value: Any, form: str) -> str:
    if isinstance(value, list):
        return ("x" if form == "d" else ",").join(_cell(item, form) for item in value) or "-"
    return "-" if value is None else format(value, form)


def print_torus(result: "Result", row: dict[str, Any]) -> None:
    print_pairs(
        {
            **row["parameters_reached"],
            **{key: row[key] for key in ("rho", "T", "energy", "multiplier")},
            "grid": _cell(row["grid"], "d"),
            "torus error": _cell(row["torus_error"], ".1e"),
            "bundle error": _cell(row["bundle_error"], ".1e"),
            "written to": result.path,
        }
    )


def _print_listing(rows: list[dict[str, Any]]) -> None:
    forms = {
        "id": "d",
        "rho": ".6f",
        "T": ".5f",
        "energy": ".8f",
        "multiplier": ".3f",
        "grid": "d",
        "torus_error": ".1e",
    }
    lines = [[*forms, "outcome"]]
    for row in rows:
        outcome = row["outcome"] + (f": {row['detail']}" if row["detail"] else "")
        lines.append([*(_cell(row[key], form) for key, form in forms.items()), one_line(outcome)])
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for *cells, outcome in lines:
        click.echo("  ".join([*(cell.rjust(width) for cell, width in zip(cells, widths, strict=False)), outcome]))
    click.echo()


def print_summary(result: "Result", everything: bool = False) -> None:
    counts = result.counts()
    if everything or counts["planned"] <= _LONGEST_LISTING:
        _print_listing(result.table())
    click.echo(", ".join(f"{count} {name}" for name, count in counts.items()))
    for cause, count in result.outcomes().most_common():
        if cause in ADVICE:
            click.echo(f"{count:>7} {cause}. {ADVICE[cause]}")
    atlas = result.path / "atlas.h5"
    click.echo(f"Results: {atlas if atlas.exists() and not counts['pending'] else result.path}")


def print_report(torus: int, report: "Report") -> None:
    click.echo(f"torus {torus}: {'ok' if report.ok else 'FAILED'}")
    for name, value in report.figures.items():
        limit = f"limit {report.limits[name]:.1e}" if name in report.limits else ""
        figure = _cell(value, "d" if isinstance(value, int) else ".1e")
        click.echo(f"  {name:<24}{figure:>8}  {limit}{'  FAILED' * (name in report.failed)}".rstrip())
    if report.dense != "done":
        click.echo(f"  dense solve {report.dense}")
