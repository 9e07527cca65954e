"""Opening a result, for work that may need the flow of its model."""

from pathlib import Path
from typing import Any

from hpctori.analysis.figures import describe, diagnose
from hpctori.analysis.result import Result
from hpctori.errors import InputError, option
from hpctori.flow.cache import prepare_compiler
from hpctori.inputs import arguments
from hpctori.models.model import Model
from hpctori.models.registry import a_model, load_model
from hpctori.torus import Torus


@arguments.checked(path=arguments.path, model=a_model)
def load(path: str | Path, model: Model | str | None = None) -> Result:
    """Open a result, finished or still running.

    Args:
        path: a run's folder, or an .h5 file.
        model: your own, if the result is of one. Only what takes its flow needs it.

    Example:
        >>> import hpctori
        >>> torus = hpctori.compute_torus(rho=0.0898370292, period=3.6)
        >>> torus.save("torus.h5")
        >>> hpctori.load("torus.h5").torus().period
        3.6
    """
    return Result(path, None if model is None else load_model(model))


def open_for_command(path: Path, model: str | None, furthest: bool = False) -> Result:
    """As `load`, but it also limits heyoka's threads and silences its log. `load` leaves that to its caller."""
    prepare_compiler()
    result = load(path, model)
    return result.at_their_furthest() if furthest else result


def _chosen(result: Result, torus: int | None, flag: str, circular: bool) -> Torus:
    if torus is None and (count := result.counts()["planned"]) > 1:
        raise InputError(
            f"{result.path} holds {count} tori: choose one with {option(flag, 'ID')}, from 0 to {count - 1}"
        )
    return result.torus(torus, circular)


def one_torus(path: Path, torus: int | None, flag: str, circular: bool, furthest: bool, model: str | None) -> Torus:
    """For a command that reads several results, and takes this one's id by the option `flag`."""
    return _chosen(open_for_command(path, model, furthest), torus, flag, circular)


def partner(path: Path, torus: int | None) -> tuple[Torus, dict[str, float]]:
    """The torus of --partner-of, and the parameters of its lift. If that has failed, its circular torus serves."""
    result = open_for_command(path, None)
    circular = (torus or 0) in set(result.ids(circular=True)) - set(result.ids())
    return _chosen(result, torus, "partner_torus", circular), result.header.target_of(torus or 0)


def described(result: Result, torus: int) -> dict[str, Any]:
    """`describe`, for a command. A torus of a user's own model has no such figures."""
    prepare_compiler()
    found = result.torus(torus)
    return describe(found) if result.header.shipped else {}


def diagnosed(result: Result, torus: int) -> dict[str, Any]:
    """`diagnose`, for a command. An older file of a user's own model has neither the figures nor the equations."""
    prepare_compiler()
    found = result.torus(torus)
    return {"diagnostics": diagnose(found)} if result.header.shipped or found.provenance.diagnostics else {}
