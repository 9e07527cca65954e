"""The verbs that read and report: orbit, status, export and validate."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hpctori import progress
from hpctori.cli import common
from hpctori.cli.common import PATH, POSITIVE
from hpctori.cli.summaries import print_pairs, print_report, print_summary
from hpctori.errors import HpctoriError, InputError
from hpctori.parallel.stopping import ending_at_ctrl_c

if TYPE_CHECKING:
    from hpctori.models.systems import Units
    from hpctori.store.result import Result
    from hpctori.torus import Torus
    from hpctori.validation.report import Report


@click.command(cls=common.Verb)
@click.argument("catalogue", type=PATH)
@click.option("--row", type=int, required=True, metavar="N", help="The data row, counted from 1.")
@common.json_option
@common.on_one_rank
def orbit(catalogue: Path, row: int, as_json: bool) -> None:
    """Correct an orbit from a CSV or JSON file of JPL's catalogue, and describe it.

    \b
    Example:
      hpctori orbit halos.csv --row 20
    """
    from hpctori.families.catalogue import read_orbit
    from hpctori.families.origins import orbit_through
    from hpctori.models.three_body import ELLIPTIC

    given = read_orbit(catalogue, row)
    common.prepare()
    with progress.displayed("correcting the orbit"):
        found = orbit_through(ELLIPTIC, {"mu": given.mu, "e": 0.0}, given.state, given.period)
    facts = {
        "mu": given.mu,
        "period": found.period,
        "jacobi": -2 * found.energy,
        "stability": found.stability,
        "rho": found.rho,
    }
    if as_json:
        common.print_json(facts)
    else:
        # The last two come from the monodromy matrix, and lose a few digits.
        rho = f"{found.rho:.10g}" if found.rho else "none: the orbit has no elliptic pair"
        print_pairs(facts | {"stability": f"{found.stability:.10g}", "rho": rho})


@click.command(cls=common.Verb)
@common.result_argument
@click.option("--all", "everything", is_flag=True, help="List every torus, however many.")
@common.json_option
@common.on_one_rank
def status(result: Path, everything: bool, as_json: bool) -> None:
    """Count the lifted, failed and pending tori of a run's folder or an .h5 file. It works during a run.

    \b
    Example:
      hpctori status results --json
    """
    from hpctori.store.result import Result

    with progress.displayed(f"reading {result}"):
        opened = Result(result)
    if as_json:
        common.print_json(opened.counts() | {"tori": opened.table()})
    else:
        print_summary(opened, everything)


def _export_points(torus: "Torus", output: Path, what: str, options: dict[str, Any]) -> None:
    from hpctori.analysis import tables
    from hpctori.store.export import write_arrays, write_numbers

    frame = torus.output_frame(options["frame"])
    if what == "trajectory":
        table = tables.trajectory_table(torus, frame, *(options[key] for key in ("span", "points", "theta", "tau")))
    elif what == "section":
        table = tables.section_table(torus, frame, options["plane"])
    else:
        limits = {key: options[key] for key in ("time", "side", "offset", "count")}
        table = tables.whisker_table(torus, frame, options["manifold"], options["plane"], **limits)
    title = f"{what} of the torus with {f'rho = {torus.rho} and ' * (torus.rho != ())}T = {torus.period!r}"
    title = "; ".join(filter(None, [title, torus.doubling, *table.notes]))
    if output.suffix.lower() == ".csv":
        write_numbers(output, [title, *frame.description], table.columns, table.rows)
    else:
        write_arrays(output, dict(zip(table.columns, table.rows.T, strict=True), description=title), frame)


def _export_table(result: "Result", torus: int | None, output: Path, stated: "Units") -> None:
    from hpctori.models.systems import Units
    from hpctori.store.export import write_table

    rows, header = [row for row in result.table() if torus in (None, row["id"])], result.header
    if not rows:
        raise InputError(f"{result.path} has no torus {torus}")
    units = Units.in_config(header.config).updated(stated)
    scale = units.scale(header.target["mu"]) if header.shipped else None
    write_table(output, rows, header.degrees - 2 + len(header.frequencies), scale)


def _refuse_idle_options(what: str | None) -> None:
    """An option that would be ignored is more likely a mistake than not."""
    uses = {
        "trajectory": ("frame", "span", "points", "theta", "tau"),
        "section": ("frame", "plane"),
        "manifold": ("frame", "plane", "time", "side", "offset", "count"),
    }
    for name in {name for names in uses.values() for name in names} - set(uses.get(what or "", ())):
        if click.get_current_context().get_parameter_source(name) is click.core.ParameterSource.COMMANDLINE:
            raise InputError(f"--{name} goes with {' or '.join(f'--{kind}' for kind in uses if name in uses[kind])}")


@click.command(cls=common.Verb)
@common.result_argument
@common.torus_option
@common.circular_option
@click.option("--trajectory", is_flag=True, help="Write a trajectory on the torus.")
@click.option("--section", is_flag=True, help="Write a Poincare section.")
@click.option("--manifold", type=click.Choice(["unstable", "stable"]), help="Write a whisker.")
@common.frame_options
@click.option(
    "--span", type=common.Number(-1e9, 1e9), help="Of the trajectory; in days for km and inertial.  [default: T]"
)
@click.option("--points", type=click.IntRange(2, 5_000_000), default=1001, show_default=True, help="On the trajectory.")
@click.option("--theta", type=common.Number(0, 1), default=0.0, help="Where the trajectory starts, in turns.")
@click.option("--tau", type=common.Number(0, 1), default=0.0, help="The same, along the flow.")
@common.plane_option
@common.whisker_options
@common.model_option
@common.output("OUT.npz|.csv")
@common.on_one_rank
def export(
    result: Path, torus: int | None, circular: bool, model: str | None, output: Path, force: bool, **options: Any
) -> None:
    """Write a torus (.npz), the table of all tori (.csv), or a trajectory, section or whisker (either).

    \b
    Examples:
      hpctori export results --torus 3 -o torus.npz
      hpctori export results -o table.csv
      hpctori export results --torus 3 --trajectory --frame km --span 3650 -o path.csv
      hpctori export results --torus 3 --manifold stable --frame jpl --plane x=0.9999 -o whisker.csv
    """
    from hpctori.models.systems import Units
    from hpctori.store.atomic import check_output
    from hpctori.store.export import write_torus

    asked = [what for what in ("trajectory", "section", "manifold") if options[what]]
    if len(asked) > 1 or output.suffix.lower() not in (".npz", ".csv"):
        raise InputError("write to a .npz or a .csv file, with at most one of --trajectory, --section and --manifold")
    _refuse_idle_options(asked[0] if asked else None)
    check_output(output, force)
    with progress.displayed(f"preparing {output}"):
        opened, units = common.open_result(result, model), Units(options["length_km"], options["time_s"])
        if asked:
            _export_points(opened.torus(torus, circular).with_units(units), output, asked[0], options)
        elif output.suffix.lower() == ".npz":
            write_torus(output, opened.torus(torus, circular).with_units(units))
        else:
            _export_table(opened, torus, output, units)
    click.echo(f"wrote {output}", err=True)


def _to_validate(
    path: Path, torus: int | None, circular: bool, sample: int, model: str | None
) -> tuple[dict[int, "Torus"], dict[str, Any]]:
    """The tori by id, and the solver's settings."""
    import numpy as np

    from hpctori.store.export import read_torus
    from hpctori.store.kinds import is_export

    if is_export(path):
        common.prepare()
        return {0: read_torus(path)}, {}
    result = common.open_result(path, model)
    ids = result.ids(circular)
    chosen = np.random.default_rng(0).permutation(ids)[:sample].tolist() if torus is None and ids else [torus or 0]
    return {i: result.torus(i, circular) for i in sorted(chosen)}, result.config["solver"]


@click.command(cls=common.Verb)
@common.result_argument
@common.torus_option
@common.circular_option
@click.option(
    "--sample", type=click.IntRange(1), default=3, show_default=True, help="Tori drawn from a run, without --torus."
)
@click.option(
    "--solver", type=click.Choice(["scipy", "petsc"]), default="scipy", show_default=True, help="For the dense solves."
)
@click.option(
    "--dense-memory",
    type=common.Number(0),
    default=1.5,
    show_default=True,
    metavar="GB",
    help="Skip a larger dense solve.",
)
@click.option("--tolerance", type=POSITIVE, help="To hold the torus to.  [default: the one it was computed with]")
@common.model_option
@common.json_option
@click.argument("petsc_options", nargs=-1, metavar="[-- PETSC_OPTIONS]")
def validate(
    result: Path,
    solver: str,
    dense_memory: float,
    tolerance: float | None,
    as_json: bool,
    petsc_options: tuple[str, ...],
    **which: Any,
) -> None:
    """Check tori by methods that share none of the fast one's assumptions. RESULT may also be an exported .npz.

    \b
    Examples:
      hpctori validate results --torus 3
      mpiexec -n 4 hpctori validate torus.h5 --solver petsc -- -ksp_view
    """
    from hpctori.parallel.launch import world
    from hpctori.validation.backends import backend_named
    from hpctori.validation.report import check_torus

    if petsc_options and solver != "petsc":
        raise InputError(f"unexpected argument {petsc_options[0]!r}: only --solver petsc takes further options")
    everyone = world()
    backend = backend_named(solver, everyone, petsc_options)
    tori, settings = _to_validate(result, **which)
    bound = tolerance or settings.get("tolerance", 1e-9)
    bundle_bound = (None if tolerance else settings.get("bundle_tolerance")) or 1e4 * bound
    # With PETSc all the ranks work on each torus; with scipy they take a share of the tori.
    own = list(tori) if solver == "petsc" else list(tori)[everyone.rank :: everyone.size]

    def check_own() -> dict[int, "Report"]:
        checked = {}
        for done, i in enumerate(own):
            progress.show("validating", done, len(own), f"torus {i}")
            checked[i] = check_torus(tori[i], bound, bundle_bound, backend, 1e9 * dense_memory)
        return checked

    with ending_at_ctrl_c(), progress.displayed("validating", everyone.rank == 0):
        shares = everyone.on_each(check_own)
    reports = {i: next(share[i] for share in shares if i in share) for i in tori}
    failed = [i for i, report in reports.items() if not report.ok]
    if everyone.rank == 0 and as_json:
        listed = [{"id": i, **report.as_data()} for i, report in reports.items()]
        common.print_json((listed[0] if len(listed) == 1 else {}) | {"ok": not failed, "tori": listed})
    elif everyone.rank == 0:
        for i, report in reports.items():
            print_report(i, report)
    if failed:
        raise HpctoriError(f"validation failed for torus {', '.join(map(str, failed))}")
