"""Computing into a folder or a file, with checkpoints. Under MPI, every rank makes the same calls."""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from hpctori.analysis.result import Result
from hpctori.api.status import warn_of_notes
from hpctori.campaign.job import JobOptions, run_job
from hpctori.campaign.planning import stored_study, study_of
from hpctori.campaign.shards import Shard
from hpctori.campaign.single import compute_to_file
from hpctori.compute import nearby
from hpctori.compute.algorithm import succeeds
from hpctori.compute.study import Study
from hpctori.errors import Caller, Finding, InputError, Interrupted
from hpctori.flow.cache import prepare_compiler
from hpctori.inputs import arguments
from hpctori.inputs.quantities import TIME
from hpctori.models.model import Model
from hpctori.models.registry import a_model, a_model_or_name, is_shipped, load_model
from hpctori.request.request import Request, Stage
from hpctori.runtime import cancellation, progress
from hpctori.runtime.parallel.failing import failing_together, guarded_world
from hpctori.runtime.parallel.group import Group
from hpctori.runtime.parallel.slurm import ArrayTask, array_task
from hpctori.runtime.parallel.stopping import StopRequest
from hpctori.store.folder import Folder
from hpctori.store.kinds import require_name_of_a_result
from hpctori.store.output import Output


def _a_source(value: Any) -> Path:
    return value.path if isinstance(value, Result) else arguments.path(value)


def _as_the_only_one(value: Any) -> list[Path]:
    return [_a_source(value)]


@arguments.checked(
    config=arguments.either(arguments.instance(Mapping, "a dictionary"), arguments.path),
    folder=arguments.path,
    model=a_model_or_name,
    group_size=arguments.whole(1),
    max_time=arguments.in_unit(TIME, "s", arguments.number(infinite=True)),
    retry_effort=arguments.number(0),
    progress=arguments.flag,
    from_=arguments.either(_as_the_only_one, arguments.several(_a_source)),
    stage=arguments.choice("plan", "circular", "all"),
)
def run(
    config: str | Path | Mapping[str, Any],
    folder: str | Path,
    *,
    model: Model | str | None = None,
    group_size: int = 1,
    max_time: float | str | None = None,
    retry_effort: float | None = None,
    progress: bool = False,
    from_: str | Path | Result | Sequence[str | Path | Result] = (),
    stage: Stage | None = None,
) -> Result:
    """Compute or resume a study in `folder`, as `hpctori run` does.

    Under MPI, every rank calls this. An error is then raised on all of them, or else it ends the job.

    Args:
        config: a TOML file, or a dictionary with the same tables.
        folder: for the checkpoints and the result. If it holds this study, only what is left is computed.
        model: your own, in place of the config's: a `Model`, or FILE.py:NAME.
        group_size: how many ranks share each torus.
        max_time: after which it saves its work and raises Interrupted: in seconds, or such as "1.5h".
        retry_effort: with which the tori that have failed are tried again.
        progress: whether to show it on standard error.
        from_: an earlier result, or several. The tori that they have are taken over, and the others start from them.
        stage: "circular" to grow the rows and lift nothing, or "plan" to check and plan the study and no more.

    Example:
        >>> import hpctori
        >>> family = {"rho": [0.0898370292], "period": [3.5, 3.6]}
        >>> result = hpctori.run({"system": {"name": "sun-earth"}, "family": family}, "results")
        >>> result.counts()["lifted"]
        2
    """
    everyone, stop, place = guarded_world(), StopRequest(cast(float | None, max_time)), Folder(Path(folder))
    with stop.listening(), failing_together(everyone):
        if everyone.size > 1:
            prepare_compiler()
        own = None if model is None else everyone.together(lambda: a_model(model))
        with stop.heeded():
            study = study_of(config, own, everyone)
        restart = ("hpctori", "resume", place.path) if is_shipped(study.model) else None
        options = JobOptions(everyone, group_size, None, retry_effort, stop, progress, restart)
        run_job(study, place, replace(options, earlier=cast(Sequence[Path], from_), stage=stage))
        result = everyone.on_leader(lambda: Result(folder))
        if everyone.rank == 0:
            warn_of_notes(result)
        return result.with_model(study.model)


@arguments.checked()
def rank() -> int:
    """This process's rank under mpiexec or srun, and 0 on its own: for work that only one of them should do.

    Example:
        >>> import hpctori
        >>> hpctori.rank()
        0
    """
    return guarded_world().rank


def job(world: Group, stop: StopRequest) -> JobOptions:
    """The options of a command's job."""
    return JobOptions(world, stop=stop, show_progress=True)


def shard_of_this_task(stated: tuple[int, int] | None) -> Shard | ArrayTask | None:
    """From `--shard I/N`, or else from the SLURM array that this job is a task of."""
    if stated is not None and stated[0] >= stated[1]:
        raise InputError(f"--shard {stated[0]}/{stated[1]}: shards count from 0, so I must be less than N")
    return array_task(os.environ) if stated is None else Shard(*stated)


def run_config(config: Path, folder: Path, job: JobOptions) -> JobOptions:
    """`hpctori run`. Returns the options with the shard and the stage that the job has had."""
    prepare_compiler()
    with progress.displayed("loading the model", job.leads_progress), job.stop.heeded():
        study = study_of(config, None, job.world)
    # A user's model is found from the config's folder, so only the config is sure to lead to it again.
    restart = ("resume", folder) if is_shipped(study.model) else ("run", config, "-o", folder)
    return run_job(study, Folder(folder), replace(job, restart=("hpctori", *restart)))


def resume(folder: Path, model: str | None, job: JobOptions) -> JobOptions:
    """`hpctori resume`: the same, with the config that the folder has stored."""
    prepare_compiler()
    with progress.displayed("loading the model", job.leads_progress), job.stop.heeded():
        own = job.world.together(lambda: None if model is None else load_model(model))
        study = stored_study(Folder(folder), own, job.world)
    restart = ("hpctori", "resume", folder, *(("--model", model) if model else ()))
    return run_job(study, Folder(folder), replace(job, restart=restart))


def output_for_a_torus(path: Path, overwrite: bool, inputs: Iterable[Path | None]) -> Output:
    require_name_of_a_result(path)
    return Output(path, overwrite, inputs=inputs)


def torus_to_file(request: Request, output: Output, job: JobOptions) -> Result:
    """`hpctori torus`. All the ranks work on the one torus."""
    prepare_compiler()
    with job.stop.heeded():
        study = job.world.together(lambda: Study(request))
    return compute_to_file(study, output, replace(job, group_size=job.world.size, keeps_furthest=True))


def nearby_success(request: Request, job: JobOptions, caller: Caller, finding: Finding, result: Result) -> str:
    """After `hpctori torus` has failed, a sentence on a nearby request that succeeds. One rank calls this."""

    def brake() -> None:
        if job.stop.pending:
            raise Interrupted

    with suppress(Interrupted), cancellation.stoppable(brake), progress.displayed("trying nearby", job.show_progress):
        return nearby.success(Study(request), finding, result.table()[0]["parameters_reached"], caller, succeeds)
    return ""
