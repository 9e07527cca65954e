"""Progress on standard error: a bar on a terminal, and plain lines in a log."""

import sys
import time
from datetime import timedelta
from typing import Any

_LINE_SECONDS = 30.0


class Display:
    def __init__(self) -> None:
        self._start = time.monotonic()
        self._last_line: tuple[float, str] = (0.0, "")
        self._bar: Any = None
        if sys.stderr.isatty():
            from rich.console import Console  # slow to load, and a log has no use for it
            from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

            columns = TextColumn("{task.description}"), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
            self._bar = Progress(*columns, console=Console(stderr=True), auto_refresh=False, redirect_stdout=False)
            self._task = self._bar.add_task("")
            self._bar.start()

    def show(self, stage: str, done: int, total: int) -> None:
        now = time.monotonic()
        if self._bar is not None:
            self._bar.update(self._task, description=stage, completed=done, total=total, refresh=True)
        elif stage != self._last_line[1] or done == total or now - self._last_line[0] > _LINE_SECONDS:
            self._last_line = now, stage
            print(f"[{timedelta(seconds=int(now - self._start))}] {stage}: {done}/{total}", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()
