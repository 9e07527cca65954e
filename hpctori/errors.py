"""Everything that can go wrong, with a name, an exit status and advice."""

from hpctori.advice import remedy
from hpctori.outcomes import Outcome


class HpctoriError(Exception):
    """The base of every error that hpctori raises on purpose."""

    exit_status = 1


class InputError(HpctoriError, ValueError):
    """What the user asked for cannot be done as asked."""

    exit_status = 2


class WrongArgument(InputError, TypeError):
    """A public function was called with something that it cannot take."""


class DamagedFile(InputError):
    """A stored file is truncated or altered."""


class UnreadableFile(InputError):
    """The system will not hand over a stored file. That is no proof of damage."""


class MissingFile(UnreadableFile):
    """A stored file is not there, perhaps because another job has just merged it."""


class TooLarge(InputError):
    """A grid or a dense solve would not fit in the memory allowed."""


class StorageError(HpctoriError):
    """A file could not be written."""

    errno: int | None = None


class Failure(HpctoriError):
    """A computation that did not succeed. `cause` is the word for its `outcome`, as a plain string."""

    def __init__(self, cause: Outcome, detail: str, advice: str = "") -> None:
        super().__init__(str(cause), detail)
        self.outcome = Outcome(cause)
        self.cause = str(cause)
        self.detail = detail
        self._advice = advice

    def __str__(self) -> str:
        return f"{self.cause}: {self.detail}. {self._advice or remedy(self.outcome, {})}"


class Interrupted(HpctoriError):
    """The work stopped early on request, and can be resumed."""

    exit_status = 75
