"""Foretelling what a study will cost, and what to ask a cluster for."""

from collections.abc import Mapping
from math import ceil, log2
from pathlib import Path
from typing import Any

from hpctori.campaign.forecast import Forecast
from hpctori.campaign.planning import study_of
from hpctori.flow.cache import prepare_compiler
from hpctori.inputs import arguments
from hpctori.models.model import Model
from hpctori.models.registry import a_model, a_model_or_name
from hpctori.runtime import progress
from hpctori.runtime.parallel.group import SERIAL
from hpctori.solver.room import refuse_too_large_a_grid

# A job of many ranks should last so many seconds, and so many times its costliest torus, for few of them to be idle.
_LEAST_JOB, _TORI_IN_A_JOB = 60.0, 5
# A task of an array should last so many seconds, beside which its start and its wait in the queue are short.
_TASK = 300.0
# SLURM's usual MaxArraySize.
_MOST_SHARDS = 1000
# A limit has room for a forecast that is off by a factor of 2 and for a slower node; and so many seconds to save.
_MARGIN, _TO_SAVE = 3, 300


def _time_limit(seconds: float) -> str:
    hours, minutes = divmod(5 * ceil((_MARGIN * seconds + _TO_SAVE) / 300), 60)
    return f"{hours:02d}:{minutes:02d}:00"


def _suggestions(forecast: Forecast) -> dict[str, Any]:
    total, longest = forecast.cpu_seconds, forecast.longest
    ranks = 2 ** int(log2(max(1.0, total / max(_LEAST_JOB, _TORI_IN_A_JOB * longest))))
    shards = max(1, min(_MOST_SHARDS, round(total / max(_TASK, _TORI_IN_A_JOB * longest))))
    return {
        "ranks": ranks,
        "job_time_limit": _time_limit(total / ranks + longest),
        "shards": shards,
        "shard_time_limit": _time_limit(total / shards + longest),
        "memory_limit": f"{ceil(2 * forecast.memory_bytes / 2**30)}G",
    }


@arguments.checked(
    config=arguments.either(arguments.instance(Mapping, "a dictionary"), arguments.path), model=a_model_or_name
)
def plan(config: str | Path | Mapping[str, Any], *, model: Model | str | None = None) -> dict[str, Any]:
    """Foretell the time, memory and disk of a study from a sample of its tori, as `hpctori plan` does.

    It writes nothing. The memory is that of this process at its peak, so call it before other large work.

    Args:
        config: a TOML file, or a dictionary with the same tables.
        model: your own, in place of the config's: a `Model`, or FILE.py:NAME.

    Example:
        >>> import hpctori
        >>> family = {"rho": [0.0898370292], "period": [3.5, 3.6]}
        >>> hpctori.plan({"system": {"name": "sun-earth"}, "family": family})["tori"]
        2
    """
    study = study_of(config, None if model is None else a_model(model), SERIAL)
    refuse_too_large_a_grid(study.settings, study.model.dimension)
    study.warn()
    forecast = Forecast(study)
    forecast.sample()
    return {
        "tori": forecast.tori,
        "rows": study.family.row_count,
        "cpu_seconds": forecast.cpu_seconds,
        "disk_bytes": round(forecast.disk_bytes),
        "memory_bytes": round(forecast.memory_bytes),
        "sampled": len(forecast.samples),
        "all_rows_planned": forecast.is_planned,
        **_suggestions(forecast),
    }


def of_config(config: Path) -> dict[str, Any]:
    """`hpctori plan`."""
    prepare_compiler()
    with progress.displayed("loading the model"):
        return plan(config)
