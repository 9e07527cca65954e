"""How a rank, while it computes, hears from the rest of its job: their messages, and their requests to stop."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from hpctori.errors import Interrupted
from hpctori.runtime import cancellation
from hpctori.runtime.parallel.group import Group, sleep_until
from hpctori.runtime.parallel.stopping import StopRequest, stoppable_after_grace

_STOP = "stop"
# Each look at the post costs tens of microseconds, and groups mostly have their next task before they need it.
_POLL_SECONDS = 0.01


class Watch:
    """The post is read at the beats of whatever the rank computes, so no rank or thread is set aside for it."""

    def __init__(self, world: Group, stop: StopRequest) -> None:
        self._world, self._stop, self._post = world, stop, world.post()
        self._told_to_stop = self._passed_on = False
        self._polled_at = 0.0
        self._inbox: deque[Any] = deque()
        # Rank 0 answers the messages that are addressed to the job as a whole.
        self.serve: Callable[[int, Any], None] = lambda sender, message: None

    @property
    def stopping(self) -> bool:
        return self._told_to_stop or self._stop.pending

    def tell_job(self, message: Any) -> None:
        self._post.send(0, (True, message))
        self._poll()

    def tell(self, rank: int, message: Any) -> None:
        self._post.send(rank, (False, message))

    def receive(self, seconds: float) -> Any:
        """The next message for this rank. None if there is none in time, or if the job is stopping."""

        def arrived() -> bool:
            self._poll()
            return bool(self._inbox) or self.stopping

        sleep_until(arrived, seconds)
        return self._inbox.popleft() if self._inbox else None

    def tend(self) -> None:
        if time.monotonic() - self._polled_at > _POLL_SECONDS:
            self._poll()

    def _poll(self) -> None:
        self._polled_at = time.monotonic()
        while (letter := self._post.receive()) is not None:
            sender, (for_job, message) = letter
            if for_job:
                with cancellation.suspended():
                    self.serve(sender, message)
            elif message == _STOP:
                self._told_to_stop = True
            else:
                self._inbox.append(message)
        if self.stopping and not self._passed_on:
            self._pass_on_stop()

    def _pass_on_stop(self) -> None:
        """A signal may have reached this rank alone. It tells rank 0, which tells all."""
        self._passed_on = True
        if self._world.rank == 0:
            for rank in range(1, self._world.size):
                self.tell(rank, _STOP)
        elif not self._told_to_stop:
            self.tell(0, _STOP)

    def stoppable_after_grace(self) -> AbstractContextManager[None]:
        return stoppable_after_grace(lambda: self.stopping)

    def close(self) -> None:
        self._post.close()


@contextmanager
def watching(world: Group, stop: StopRequest) -> Iterator[Watch]:
    """Every rank enters this, and if one raises Interrupted, all do."""
    watch = Watch(world, stop)
    try:
        with cancellation.tending(watch.tend):
            yield watch
    except Interrupted:
        watch.close()
        raise
    watch.close()  # not after other errors: closing is collective, and this rank may be alone with its error
