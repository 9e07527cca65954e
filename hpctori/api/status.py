"""What to tell a user about the failures in a result. It loads no model, so that `hpctori status` answers at once."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from hpctori.analysis.result import Result
from hpctori.errors import FAILURES, Caller, Failure, Outcome, option, warn
from hpctori.models.systems import Units
from hpctori.report.advice import advice
from hpctori.report.sentences import how_far
from hpctori.store.folder import Folder


def _how_to_change(result: Result) -> Callable[[str, Any], str]:
    """Says how the tori of a result can be computed again with another value of a key of [solver]."""
    is_atlas = result.path.name == "atlas.h5" and (result.path.parent / "plan.h5").exists()
    folder = result.path if result.path.is_dir() else result.path.parent if is_atlas else None

    def spell(name: str, value: Any) -> str:
        if folder is None and result.counts()["planned"] == 1:
            return f"`hpctori torus ... {Caller(is_command=True).spell(option(name, value))}`"
        if name != "effort":
            return f"{name} = {value} under [solver], in a new run"
        return f"`{Folder(folder or Path('DIR')).resume_command(result.header)} --retry-effort {value}`"

    return spell


def resume_command(result: Result) -> str:
    return Folder(result.path).resume_command(result.header)


def failures(result: Result) -> list[tuple[Outcome, int, str]]:
    """Each cause of failure, the most common first, with its count and what to try."""
    config = result.config
    config["solver"]["effort"] = result.greatest_effort()
    return [
        (outcome, count, advice(result.usual_finding(outcome), config, _how_to_change(result)))
        for outcome, count in result.outcomes().most_common()
        if outcome in FAILURES
    ]


def warn_of_notes(result: Result) -> None:
    """After a run of several tori. One alone has had its own warning."""
    if (notes := result.notes()) and result.counts()["planned"] > 1:
        torus, note = next(iter(notes.items()))
        count = f"{len(notes)} tori differ" if len(notes) > 1 else "1 torus differs"
        warn(f"{count} from what was asked, as the `detail` of each says. For torus {torus}: {note}")


def require_torus(result: Result, output: Path, force: bool) -> None:
    """Raise the Failure that a result of one torus records, if it does."""
    (row,), header = result.table(), result.header
    if (outcome := Outcome(row["outcome"])) == Outcome.ROUGH_BUNDLES:
        warn(f"{outcome}: {row['detail']}")
    elif outcome != Outcome.LIFTED:
        reached = row["parameters_reached"]
        legs = {name: value for name, value in reached.items() if header.start[name] != header.target[name]}
        finding, where = result.usual_finding(outcome), f"; {output} is left as it was"
        hint = advice(finding, result.config)
        if result.path == output:
            where = f", as {output} records"
            hint += "" if force else " Add --force to write the same file again."
        units = Units.in_config(header.config).completed(header.target["mu"])
        reach = how_far(finding, legs, row["torus_error"], units.length_text)
        raise Failure(outcome, f"{row['detail']}{reach}{where}", hint, finding)
