"""How an error ends a job. A rank that simply left would leave the others waiting for ever."""

import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from hpctori.errors import HpctoriError
from hpctori.runtime.parallel.group import Group
from hpctori.runtime.parallel.launch import world as launched_world
from hpctori.runtime.stderr import say


def explain(error: BaseException) -> tuple[str, int]:
    """The message and the exit status."""
    match error:
        case HpctoriError():
            return str(error), error.exit_status
        case KeyboardInterrupt():
            return "interrupted", 130
        case MemoryError():
            return "out of memory. Use a smaller grid, or more ranks for each torus", 1
        case OSError():
            return str(error), 1
        case SystemExit():  # from a user's model
            return "ended early" if isinstance(error.code, int) else str(error.code), 1
    return "this is a bug; please report it.\n" + "".join(traceback.format_exception(error)), 1


def abort_if_alone(world: Group, message: str, status: int) -> None:
    """Returns only if every rank has met an error. Otherwise it prints this one, and ends them all."""
    if not world.all_fail():
        say(f"rank {world.rank}: {message}")
        world.abort(status)


@contextmanager
def failing_together(world: Group) -> Iterator[None]:
    """An error leaves this block on every rank, where the caller may catch it, or else it ends the job."""
    try:
        yield
    except BaseException as error:
        message, status = explain(error)
        abort_if_alone(world, f"hpctori: {message}", status)
        raise


@cache
def _abort_on_uncaught_errors(world: Group) -> None:
    """Give a user's script the same protection between its calls."""
    report = sys.excepthook

    def hook(*error: Any) -> None:
        report(*error)
        abort_if_alone(world, "hpctori: this error is on some ranks only, so the job is ended", 1)

    sys.excepthook = hook


def guarded_world() -> Group:
    """The ranks of a user's script. From now on, an error that only some of them meet ends them all."""
    everyone = launched_world()
    if everyone.size > 1:
        _abort_on_uncaught_errors(everyone)
    return everyone
