"""`hpctori validate`: independent checks of tori."""

from pathlib import Path
from typing import Any

import click

from hpctori import api
from hpctori.cli import options
from hpctori.cli.options import POSITIVE
from hpctori.cli.summaries import print_json, print_report
from hpctori.cli.verb import Verb, join_job
from hpctori.errors import HpctoriError, InputError


@click.command(cls=Verb)
@options.result_argument
@options.torus_option
@options.stage_options
@click.option(
    "--sample", type=click.IntRange(1), default=3, show_default=True, help="Tori drawn from a run, without --torus."
)
@click.option(
    "--solver", type=click.Choice(["scipy", "petsc"]), default="scipy", show_default=True, help="For the dense solves."
)
@click.option(
    "--dense-memory",
    type=options.Number(0),
    default=1.5,
    show_default=True,
    metavar="GB",
    help="Skip a larger dense solve.",
)
@click.option("--tolerance", type=POSITIVE, help="To hold the torus to.  [default: the one it was computed with]")
@options.model_option
@options.json_option
@click.argument("petsc_options", nargs=-1, metavar="[-- PETSC_OPTIONS]")
def validate(result: Path, solver: str, as_json: bool, petsc_options: tuple[str, ...], **flags: Any) -> None:
    """Check tori by methods that share none of the fast one's assumptions. RESULT may also be an exported .npz.

    \b
    Examples:
      hpctori validate results --torus 3
      mpiexec -n 4 hpctori validate torus.h5 --solver petsc -- -ksp_view
    """
    if petsc_options and solver != "petsc":
        raise InputError(f"unexpected argument {petsc_options[0]!r}: only --solver petsc takes further options")
    everyone = join_job()
    reports = api.checks.validate_file(result, everyone, solver=solver, petsc_options=petsc_options, **flags)
    failed = [i for i, report in reports.items() if not report.ok]
    if everyone.rank == 0 and as_json:
        listed = [{"id": i, **report.as_data()} for i, report in reports.items()]
        print_json((listed[0] if len(listed) == 1 else {}) | {"ok": not failed, "tori": listed})
    elif everyone.rank == 0:
        for i, report in reports.items():
            print_report(i, report)
    if failed:
        raise HpctoriError(f"validation failed for torus {', '.join(map(str, failed))}")
