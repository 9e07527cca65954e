"""Advice in the words of whoever asked: the flags of a command, or the keywords of a function."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from hpctori.outcomes import Outcome

# The greatest bend of a resonance at which we have seen tori lift, rounded up.
_BOLD_BEND = 1.5
# In the detail of a grid that memory cannot hold.
NO_MEMORY = "GB of memory"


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
    """Whether the command or function that the user called has an option of this name."""
    return name in options()


def option(name: str, value: object = None) -> str:
    """`--group-size 2` for a command, and `group_size=2` for a function."""
    if not on_command_line():
        return name if value is None else f"{name}={value!r}"
    flag = f"--{name.replace('_', '-')}"
    if value is None or value is True:
        return flag
    return f"{flag} {joined_values(name, value) if isinstance(value, list | tuple) else value}"


def spelled(name: str, value: object) -> str:
    """The same, for a key of a config if the caller has no such option."""
    return option(name, value) if accepts(name) else f"{name} = {value!r}"


def joined_values(name: str, values: Iterable[object]) -> str:
    """As a flag takes them: 64x16 for a grid, and otherwise with commas."""
    return ("x" if name == "grid" else ",").join(map(str, values))


def how_far(reached: Mapping[str, float], error: float | None) -> str:
    """The end of a failure's detail: the furthest torus that was verified. Format version 1 has no error for it."""
    place = ", ".join(f"{name} = {value:.4g}" for name, value in reached.items())
    return f"; it got to {place}{'' if error is None else f', with an error of {error:.1e}'}" if place else ""


def tolerance_over(detail: str) -> float | None:
    """For the detail of a round-off failure, a round tolerance with room for the error that it names."""
    match = re.search(r"round-off stops the error at (\S+e-\d+)", detail)
    return float(f"{2 * float(match[1]):.0e}") if match else None


def remedy(
    outcome: Outcome, config: Mapping[str, Any], spell: Callable[[str, Any], str] = option, detail: str = ""
) -> str:
    """What to try after a failure of the study in `config`, of which any table may be missing.

    `spell` says how the user gives a value to a key of [solver]. `detail` is the failure's.
    """
    solver, family = config.get("solver", {}), config.get("family", {})
    if outcome == Outcome.NO_CIRCULAR_TORUS:
        # The detail starts with the outcome of the circular torus. A fixed grid does not apply to that torus.
        circular = {"solver": solver and {**solver, "grid": None}, "family": family}
        return f"{outcome.advice} {remedy(Outcome(detail.partition(':')[0]), circular, spell, detail)}".strip()
    nearby = "another amplitude or orbit" if family.get("amplitude") or family.get("state") else "a nearby T or rho"
    if family.get("kind") == "lissajous" and family.get("ay"):
        nearby = "other sizes"
    if family.get("amplitude") == [0]:
        nearby = "another orbit, or a weaker forcing"
    if solver and not family:
        nearby = "a smaller change of the parameters, or a neighbouring torus"

    def raised(name: str, value: float | None, factor: int, most: float) -> str:
        """Advice to multiply a setting by `factor`. If it is at its limit, only another torus is left to try."""
        if value is None or value >= most:
            return nearby
        larger = float(f"{min(factor * value, most):.4g}")
        return spell(name, int(larger) if larger.is_integer() else larger)

    finer = raised("max_grid", solver.get("max_grid"), 2, 8192)
    if solver.get("grid"):
        finer = spell("grid", [2 * size for size in solver["grid"]])
    gentler = spell("first_step", 0.1) if solver else "another orbit"
    if solver and family:  # a torus that is only continued keeps its segments
        gentler = raised("segments", solver["segments"] or 4, 2, 64)
    if NO_MEMORY in detail:
        finer = "more memory, or more hosts for each torus"
    bolder, is_alone = "", spell is option  # in a family, the detail is that of one torus among several
    bend = re.search(r"bend the torus by \D*(\d+(\.\d+)?(e[+-]\d+)?)", detail)
    is_hopeless = re.search("normal|is near|bifurcation", detail) or (is_alone and bend and float(bend[1]) > _BOLD_BEND)
    if solver and solver.get("max_bend", 0) < _BOLD_BEND and not is_hopeless:
        bolder = f" If its bend is under {_BOLD_BEND}, the torus may exist: try {spell('max_bend', _BOLD_BEND)}."
    least = tolerance_over(detail)
    return outcome.advice.format(
        nearby=nearby,
        bolder=bolder,
        finer=finer,
        gentler=f", or {gentler}" * (gentler != nearby),
        harder=raised("effort", solver.get("effort"), 10, 1e6),
        looser=spell("tolerance", least) if least else raised("tolerance", solver.get("tolerance"), 10, 1e-3),
    )
