"""Advice in the words of whoever asked: the flags of a command, or the keywords of a function."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

# For each cause of failure. docs/method.md says what they mean.
_REMEDIES = {
    "resonance": "No torus is expected this close to a resonance: try {nearby}.",
    "grid-limit": "The torus needs a finer grid, or is close to breaking down: try {finer}.",
    "effort-limit": "The torus may exist: try {harder}.",
    "step-too-small": "The torus breaks down or shrinks to nothing on the way: try {nearby}.",
    "no-convergence": "Try {nearby}, or {shorter_steps}.",
    "collision": "Ask for a smaller torus, or one that stays away from the singularities of the model.",
    "no-twist": "The method needs frequencies that vary with the actions: choose another orbit or model.",
    "unverified": "The error between the grid points stays too large: try {looser}.",
    "no-circular-torus": "There is nothing to lift: try {nearby}, or {harder}.",
}
CAUSES = tuple(_REMEDIES)


@dataclass(frozen=True)
class _Caller:
    options: frozenset[str]
    is_command: bool


_caller: ContextVar[_Caller | None] = ContextVar("caller", default=None)


@contextmanager
def addressed_to(options: Iterable[str], *, command: bool) -> Iterator[None]:
    """Word the block's messages for a command or a function with these options. The outermost caller is the user."""
    token = _caller.set(_caller.get() or _Caller(frozenset(options), command))
    try:
        yield
    finally:
        _caller.reset(token)


def on_command_line() -> bool:
    caller = _caller.get()
    return caller is not None and caller.is_command


def options() -> list[str]:
    caller = _caller.get()
    return sorted(caller.options) if caller else []


def accepts(name: str) -> bool:
    return name in options()


def option(name: str, value: object = None) -> str:
    """`--group-size 2` for a command, and `group_size=2` for a function."""
    if not on_command_line():
        return name if value is None else f"{name}={value!r}"
    flag = f"--{name.replace('_', '-')}"
    if value is None or value is True:
        return flag
    return f"{flag} {'x'.join(map(str, value)) if isinstance(value, list) else value}"


def remedy(cause: str, config: Mapping[str, Any], spell: Callable[[str, Any], str] = option) -> str:
    """What to try after a failure of the study in `config`. `spell` says how to give a key of [solver] a value."""
    solver = config.get("solver", {})

    def raised(name: str, factor: int, most: float) -> str:
        if name not in solver:
            return f"a larger {name}"
        if solver[name] >= most:
            return nearby
        value = float(f"{min(factor * solver[name], most):.3g}") if factor == 10 else min(factor * solver[name], most)
        return spell(name, int(value) if value >= 1 and value == int(value) else value)

    nearby = "another amplitude or orbit" if config.get("family", {}).get("state") else "a nearby T or rho"
    fixed_grid, segments = solver.get("grid"), solver.get("segments") or 4
    return _REMEDIES.get(cause, "").format(
        nearby=nearby,
        finer=spell("grid", [2 * size for size in fixed_grid]) if fixed_grid else raised("max_grid", 2, 8192),
        harder=raised("effort", 10, 1e6),
        shorter_steps=spell("segments", min(64, 2 * segments)) if "family" in config else spell("first_step", 0.1),
        looser=raised("tolerance", 10, 1e-3),
    )
