"""Everything that can go wrong, with a name, an exit status and advice."""

ADVICE = {
    "resonance": "No torus is expected this close to a resonance: change T or rho a little.",
    "grid-limit": "The torus is close to breaking down: raise solver.max_grid, or give a larger --grid.",
    "effort-limit": "The torus may exist: try again with --retry-effort, or with --effort for one torus.",
    "step-too-small": "The torus breaks down or shrinks to nothing on the way: try a nearby T or rho.",
    "no-convergence": "Start closer to a solution, or use more shooting segments.",
    "collision": "Use a smaller torus, or one that stays away from the singularities of the model.",
    "no-twist": "The method needs frequencies that vary with the actions: choose another orbit or model.",
    "unverified": "The error between the grid points stays too large: loosen the tolerance.",
    "no-circular-torus": "There is nothing to lift: try a nearby T or rho, or raise solver.max_grid.",
}


class HpctoriError(Exception):
    """The base of every error that hpctori raises on purpose."""

    exit_status = 1


class InputError(HpctoriError, ValueError):
    """What the user asked for cannot be done as asked."""

    exit_status = 2


class DamagedFile(InputError):
    """A stored file is truncated or altered."""


class UnreadableFile(InputError):
    """The system will not hand over a stored file. That is no proof of damage."""


class MissingFile(UnreadableFile):
    """A stored file is not there, perhaps because another job has just merged it."""


class TooLarge(InputError):
    """A dense solve would not fit in the memory allowed."""


class StorageError(HpctoriError):
    """A file could not be written."""

    errno: int | None = None


class Failure(HpctoriError):
    """A computation that did not succeed. `cause` is a key of ADVICE."""

    def __init__(self, cause: str, detail: str) -> None:
        super().__init__(cause, detail)
        self.cause = cause
        self.detail = detail

    def __str__(self) -> str:
        return f"{self.cause}: {self.detail}. {ADVICE[self.cause]}"


class Interrupted(HpctoriError):
    """The work stopped early on request, and can be resumed."""

    exit_status = 75
