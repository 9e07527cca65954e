"""Requests to save and stop: signals, and a time limit."""

import os
import signal
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from math import inf

from hpctori.stderr import say

_SIGNALS = (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT)


class StopRequest:
    """A signal only sets a flag, so that the work stops between two steps with its state intact."""

    def __init__(self, seconds: float | None = None) -> None:
        self._deadline = time.monotonic() + (inf if seconds is None else seconds)
        self._signalled = False

    @property
    def pending(self) -> bool:
        return self._signalled or time.monotonic() > self._deadline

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
