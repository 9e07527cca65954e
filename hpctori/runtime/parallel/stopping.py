"""Requests to save and stop: signals, and a time limit."""

import os
import signal
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from math import inf
from typing import Any

from hpctori.errors import Interrupted
from hpctori.runtime import cancellation
from hpctori.runtime.stderr import say

_SIGNALS = (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT)
_DEADLY = (*_SIGNALS, signal.SIGHUP, signal.SIGXCPU)
# Planning, checking and merging cannot be stopped until they have lasted this long. Stopping a short one would save
# little time, and lose its work.
GRACE_SECONDS = 1.5


def stoppable_after_grace(is_stopping: Callable[[], bool], message: str = "") -> AbstractContextManager[None]:
    """Let a stop interrupt the block once it has lasted GRACE_SECONDS. For work that this rank does alone."""
    worked, last = 0.0, time.monotonic()

    def brake() -> None:
        nonlocal worked, last
        now = time.monotonic()
        worked, last = worked + min(now - last, 0.1), now  # a compilation says nothing of what is left
        if worked >= GRACE_SECONDS and is_stopping():
            raise Interrupted(message)

    return cancellation.stoppable(brake)


class StopRequest:
    """A signal only sets a flag, so that the work stops between two steps with its state intact."""

    def __init__(self, seconds: float | None = None) -> None:
        self._deadline = time.monotonic() + (inf if seconds is None else seconds)
        self._signalled = False

    @property
    def pending(self) -> bool:
        return self._signalled or time.monotonic() > self._deadline

    def heeded(self) -> AbstractContextManager[None]:
        """For the work on a request before its job has a folder."""
        message = "stopped early, while the request was checked. Nothing is written yet: start it again"
        return stoppable_after_grace(lambda: self.pending, message)

    def _note(self, *_: object) -> None:
        self._signalled = True

    def listen(self, *signals: int) -> None:
        for number in signals or _SIGNALS:
            signal.signal(number, self._note)

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Listen for a while, and then give the signals back."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        before = [signal.getsignal(number) for number in _SIGNALS]
        self.listen()
        try:
            yield
        finally:
            for number, handler in zip(_SIGNALS, before, strict=True):
                signal.signal(number, signal.SIG_DFL if handler is None else handler)


def ignore_requests_to_save() -> None:
    """For a verb with nothing to save. SLURM's warning, USR1, would otherwise kill it."""
    signal.signal(signal.SIGUSR1, signal.SIG_IGN)


@contextmanager
def tidying_if_ended(tidy: Callable[[], None]) -> Iterator[None]:
    """Call `tidy` after the block, even if a signal kills the process in it."""

    def die(number: int, frame: Any) -> None:
        tidy()
        signal.signal(number, before[number])  # that of an enclosing block, or the system's
        signal.raise_signal(number)

    die.tidies = True  # type: ignore[attr-defined]
    numbers = _DEADLY if threading.current_thread() is threading.main_thread() else ()
    before: dict[int, Any] = {number: signal.getsignal(number) for number in numbers}
    before = {number: old for number, old in before.items() if old == signal.SIG_DFL or hasattr(old, "tidies")}
    for number in before:
        signal.signal(number, die)
    try:
        yield
    finally:
        tidy()
        for number, old in before.items():
            signal.signal(number, old)


@contextmanager
def ending_at_ctrl_c() -> Iterator[None]:
    """For work with nothing to save. Python alone would hold Ctrl-C back until a long library call is over."""
    ours, handlers = socket.socketpair()
    handlers.setblocking(False)
    over = threading.Event()

    def watch() -> None:
        while number := ours.recv(1):
            if number[0] == signal.SIGINT and not over.wait(0.5):
                say("hpctori: interrupted")
                os._exit(130)

    thread, before = threading.Thread(target=watch, daemon=True), signal.set_wakeup_fd(handlers.fileno())
    thread.start()
    try:
        yield
    finally:
        over.set()
        signal.set_wakeup_fd(before)
        handlers.close()
        thread.join()
        ours.close()
