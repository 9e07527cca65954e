"""The verbs that compute tori: torus, run, resume and merge."""

import gc
import logging
import os
import signal
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hpctori import progress
from hpctori.advice import remedy
from hpctori.cli import common
from hpctori.cli.common import PATH, POSITIVE
from hpctori.cli.summaries import print_summary, print_torus
from hpctori.errors import Failure, InputError
from hpctori.parallel.stopping import StopRequest
from hpctori.text import command_line

if TYPE_CHECKING:
    from hpctori.campaign.job import JobOptions
    from hpctori.campaign.study import Study

log = logging.getLogger(__name__)


def _seconds(text: str) -> float:
    days, _, clock = text.rpartition("-")
    return 86400 * int(days or 0) + sum(float(part) * 60**i for i, part in enumerate(reversed(clock.split(":"))))


max_time_option = click.option(
    "--max-time",
    metavar="[[HH:]MM:]SS",
    callback=common.parsed(r"(\d+-\d+:\d+:|(\d+:){0,2})\d+(\.\d*)?", "[[HH:]MM:]SS", _seconds),
    help="Save and stop after this long, with exit status 75.",
)
job_options = common.together(
    click.option("--group-size", type=click.IntRange(1), default=1, metavar="G", help="Ranks that share each torus."),
    click.option(
        "--shard",
        metavar="I/N",
        callback=common.parsed(r"\d+/\d+", "I/N, such as 0/4", lambda text: tuple(map(int, text.split("/")))),
        help="Compute only this share, counted from 0; 0/1 is the whole study.  [default: from the SLURM array]",
    ),
    max_time_option,
    click.option(
        "--retry-effort", type=common.Number(0, 1e6, min_open=True), help="Try the failed tori again, with this effort."
    ),
)


def _start(max_time: float | None, **options: Any) -> "JobOptions":
    stop = StopRequest(max_time)
    stop.listen()  # at once: loading takes a second, and these signals kill by default
    gc.disable()  # the modules live as long as the process: searching them for garbage costs a tenth of a short run
    from hpctori.parallel.launch import world

    everyone = world()  # before the rest loads, so that a rank that cannot load it ends the others
    stop.listen()  # again: some MPI libraries install handlers of their own
    from hpctori.campaign.job import JobOptions

    gc.freeze()
    gc.enable()
    return JobOptions(everyone, stop=stop, show_progress=True, **options)


def _start_family(max_time: float | None, shard: tuple[int, int] | None, **options: Any) -> "JobOptions":
    job = _start(max_time, **options)
    from hpctori.campaign.shards import Shard
    from hpctori.parallel.slurm import array_task

    if shard is not None and shard[0] >= shard[1]:
        raise InputError(f"--shard {shard[0]}/{shard[1]}: shards count from 0, so I must be less than N")
    return replace(job, shard=array_task(os.environ) if shard is None else Shard(*shard))


def _run_family(study: "Study", folder: Path, job: "JobOptions", *restart: object) -> None:
    from hpctori.campaign.job import run_job
    from hpctori.store.folder import Folder
    from hpctori.store.result import Result

    shard = run_job(study, Folder(folder), replace(job, restart=("hpctori", *restart)))

    def conclude() -> None:
        print_summary(Result(folder))
        if shard.count > 1:
            merge = command_line("hpctori", "merge", folder)
            click.echo(f"This job computed only shard {shard}. When all {shard.count} are done, run: {merge}")

    job.world.on_leader(conclude)


def _this_command() -> list[str]:
    """The words of the running verb, with no limit on its time."""
    context, words = click.get_current_context(), []
    for option in context.command.params:
        value = context.params[option.name or ""]
        if value is True:
            words.append(option.opts[0])
        elif value is not None and value is not False and option.name != "max_time":
            words += [option.opts[0], "x".join(map(str, value)) if isinstance(value, list) else str(value)]
    return ["hpctori", context.command.name or "", *words]


def _torus_config(flags: dict[str, Any]) -> dict[str, Any]:
    from hpctori.campaign.single import given
    from hpctori.families.catalogue import read_orbit
    from hpctori.models.systems import Units

    units = Units(flags["length_km"], flags["time_s"])
    present = {name for name, value in flags.items() if value is not None}
    by_orbit, by_rho = (
        {"orbit", "row", "amplitude"},
        {"system", "mu", "point", "family", "branch", "rho", "period", "energy"},
    )
    if present & by_orbit:
        if missing := sorted(by_orbit - present):
            raise InputError(f"--orbit, --row and --amplitude go together; --{missing[0]} is missing")
        if stray := sorted(present & by_rho):
            raise InputError(f"--{stray[0]} cannot go with --orbit: the catalogue's row gives mu and the orbit")
        orbit = read_orbit(flags["orbit"], flags["row"])
        system = given(mu=orbit.mu) | orbit.units.updated(units).as_keys()
        family = given(
            kind="orbit", state=orbit.state.tolist(), orbit_period=orbit.period, amplitude=flags["amplitude"]
        )
    elif "rho" not in present or len(present & {"period", "energy"}) != 1:
        raise InputError("give --rho and one of --period and --energy, or else --orbit, --row and --amplitude")
    else:
        system = (given(name=flags["system"], mu=flags["mu"]) or given(name="sun-earth")) | units.as_keys()
        family = given(
            kind=flags["family"], **{key: flags[key] for key in ("point", "branch", "rho", "period", "energy")}
        )
    solver = given(**{key: flags[key] for key in ("tolerance", "grid", "max_grid", "segments", "effort")})
    return {"system": system | given(eccentricity=flags["eccentricity"]), "family": family, "solver": solver}


@click.command(cls=common.Verb)
@click.option("--system", help="sun-earth (the default), earth-moon, sun-jupiter, ...; sets mu and the eccentricity.")
@click.option("--mu", type=float, help="The mass ratio. Alone, it means eccentricity 0.")
@click.option("--eccentricity", type=float)
@common.unit_options
@click.option("--point", metavar="L1|L2", help="[default: L1]")
@click.option("--family", type=click.Choice(["lissajous", "quasi-halo"], False), help="[default: lissajous]")
@click.option("--branch", metavar="north|south", help="Of the halo orbits.  [default: north]")
@click.option("--rho", type=float, help="The rotation number.")
@click.option("--period", type=float, metavar="T", help="The flying time.")
@click.option("--energy", type=float, metavar="H", help="The energy of the circular torus.")
@click.option("--orbit", type=PATH, metavar="CATALOGUE", help="A file from JPL's catalogue of periodic orbits.")
@click.option("--row", type=int, metavar="N", help="The catalogue's data row, counted from 1.")
@click.option("--amplitude", type=float, help="The torus's largest radius in position, all along the orbit.")
@click.option("--tolerance", type=float, metavar="EPS", help="The bound on the torus's error.  [default: 1e-9]")
@click.option(
    "--grid",
    metavar="N1xN2",
    callback=common.parsed(r"\d+(x\d+)*", "N1xN2, such as 64x16", lambda text: list(map(int, text.lower().split("x")))),
    help="Fix the grid.  [default: as fine as needed]",
)
@click.option("--max-grid", type=int, metavar="N", help="The most points in one angle.  [default: 1024]")
@click.option("--segments", type=int, help="Of the multiple shooting.  [default: from the multiplier]")
@click.option("--effort", type=POSITIVE, help="How hard to try; a torus of a family gets 1.  [default: 30]")
@max_time_option
@common.output("FILE.h5")
def torus(output: Path, force: bool, max_time: float | None, **flags: Any) -> None:
    """Compute one torus and its bundles. All the ranks work on it together.

    \b
    Examples:
      hpctori torus --system sun-earth --rho 0.08983702918486776 --period 3.6 -o torus.h5
      hpctori torus --orbit halos.csv --row 20 --amplitude 0.002 -o torus.h5
    """
    job = _start(max_time)
    from hpctori.campaign.config import parse_config
    from hpctori.campaign.single import SINGLE_EFFORT, compute_to_file
    from hpctori.campaign.study import Study
    from hpctori.store.kinds import misleading_name
    from hpctori.store.records import DONE
    from hpctori.store.result import Result

    common.prepare()
    config = job.world.on_leader(lambda: _torus_config(flags | {"effort": flags["effort"] or SINGLE_EFFORT}))
    study = Study(parse_config(config))
    if job.world.rank == 0 and (misleading := misleading_name(output)):
        log.warning("%s", misleading)
    compute_to_file(study, output, force, replace(job, group_size=job.world.size, restart=_this_command()))

    def conclude() -> None:
        result = Result(output)
        (row,) = result.table()
        if row["outcome"] != DONE:
            reached = (
                "" if row["eccentricity_reached"] is None else f"; it got to e = {row['eccentricity_reached']:.4g}"
            )
            advice = remedy(row["outcome"], result.config, detail=row["detail"])
            advice += " Add --force to write the same file again." * (not force)
            raise Failure(row["outcome"], f"{row['detail']}{reached}, as {output} records", advice)
        print_torus(result, row)

    job.world.on_leader(conclude)


@click.command(cls=common.Verb)
@click.argument("config", type=PATH)
@click.option("-o", "--output", type=PATH, required=True, metavar="DIR", help="The run's folder.")
@job_options
def run(config: Path, output: Path, **options: Any) -> None:
    """Compute the family that CONFIG describes, or go on with it.

    USR1, TERM and Ctrl-C save the work and exit with status 75.

    \b
    Example:
      mpiexec -n 2 hpctori run quickstart.toml -o results
    """
    job = _start_family(**options)
    from hpctori.campaign.planning import study_in_file

    common.prepare()
    with progress.displayed("loading the model", job.world.rank == 0):
        study = study_in_file(config, None, job.world)
    # A model of the user's own is found from the config's folder, so only the config is sure to lead to it.
    _run_family(study, output, job, *(("resume", output) if study.header.shipped else ("run", config, "-o", output)))


@click.command(cls=common.Verb)
@click.argument("folder", type=PATH, metavar="DIR")
@job_options
@common.model_option
def resume(folder: Path, model: str | None, **options: Any) -> None:
    """Go on with a run from its checkpoints, on any number of ranks.

    \b
    Examples:
      mpiexec -n 8 hpctori resume results
      hpctori resume results --retry-effort 10
    """
    job = _start_family(**options)
    from hpctori.campaign.planning import stored_study
    from hpctori.store.folder import Folder

    with progress.displayed("loading the model", job.world.rank == 0):
        study = stored_study(Folder(folder), job.world.together(lambda: common.prepare(model)), job.world)
    _run_family(study, folder, job, "resume", folder, *(("--model", model) if model else ()))


@click.command(cls=common.Verb)
@click.argument("folder", type=PATH, metavar="DIR")
def merge(folder: Path) -> None:
    """Join a run's shards into DIR/atlas.h5, or say which are missing.

    TERM and Ctrl-C stop it, with the checkpoints intact. It has nothing to save, so USR1 lets it go on.

    \b
    Example:
      hpctori merge results
    """
    stop = StopRequest()

    def listen() -> None:
        stop.listen(signal.SIGTERM, signal.SIGINT)
        signal.signal(signal.SIGUSR1, signal.SIG_IGN)

    listen()
    from hpctori.parallel.launch import world

    everyone = world()
    listen()
    from hpctori.campaign import merge as merging
    from hpctori.store.folder import Folder
    from hpctori.store.result import Result

    with progress.displayed("starting", everyone.rank == 0):
        merging.merge(Folder(folder), everyone, stop)
    everyone.on_leader(lambda: print_summary(Result(folder)))
