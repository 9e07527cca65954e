"""Messages on standard error, which all the ranks of a job share."""

import sys


def say(message: str) -> None:
    """The line goes out in one write. In pieces, another rank's line could land in the middle of it."""
    print(f"{message}\n", end="", file=sys.stderr, flush=True)
