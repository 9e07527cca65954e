"""How a long computation lets its rank answer messages and be stopped, without knowing of any job.

The innermost loops call `beat` every few milliseconds. Outside a job it does nothing.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

Hook = Callable[[], None]


def _nothing() -> None:
    pass


_chores: ContextVar[Hook] = ContextVar("chores", default=_nothing)
_brake: ContextVar[Hook] = ContextVar("brake", default=_nothing)


def tend() -> None:
    """Do the job's chores, such as answering other ranks. For waits and for work that must not be cut short."""
    _chores.get()()


def beat() -> None:
    """Do the chores, and raise Interrupted if the work may be stopped here and has been asked to."""
    _chores.get()()
    _brake.get()()


@contextmanager
def _set(variable: ContextVar[Hook], hook: Hook) -> Iterator[None]:
    token = variable.set(hook)
    try:
        yield
    finally:
        variable.reset(token)


def tending(chores: Hook) -> AbstractContextManager[None]:
    return _set(_chores, chores)


def stoppable(brake: Hook) -> AbstractContextManager[None]:
    """Call `brake` at every beat within the block. It stops the work by raising."""
    return _set(_brake, brake)


def unstoppable() -> AbstractContextManager[None]:
    return _set(_brake, _nothing)


@contextmanager
def suspended() -> Iterator[None]:
    """No beats within the block. The chores themselves run so, or they would call each other."""
    with tending(_nothing), unstoppable():
        yield
