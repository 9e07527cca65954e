"""The arguments of the public functions: what has one meaning is accepted, and the rest is an InputError.

A reader takes a value and returns it in the form that the code expects, or raises ValueError with what it wanted.
"""

import inspect
import math
import os
import reprlib
from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from hpctori.errors import Caller, WrongArgument
from hpctori.inputs.quantities import Dimension, has_unit
from hpctori.inputs.text import one_line
from hpctori.numerics.arrays import Array
from hpctori.report.advice import addressed_to

Reader = Callable[[Any], Any]
Checked = TypeVar("Checked", bound=Callable[..., Any])


class _Wanted(ValueError):
    """Says what a reader wanted."""


def _range(least: float, most: float) -> str:
    return (f" from {least:g}" if least > -math.inf else "") + (f" up to {most:g}" if most < math.inf else "")


def _as_float(value: Any) -> float:
    """NaN for what is no real number."""
    try:
        return math.nan if np.ndim(value) or np.iscomplexobj(value) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def number(least: float = -math.inf, most: float = math.inf, *, infinite: bool = False) -> Reader:
    def read(value: Any) -> float:
        found = _as_float(value)
        if not least <= found <= most or (math.isinf(found) and not infinite):
            raise _Wanted(f"a {'finite ' if not infinite else ''}number{_range(least, most)}")
        return found

    return read


def positive(value: Any) -> float:
    if not 0 < _as_float(value) < math.inf:
        raise _Wanted("a finite number over 0")
    return float(value)


def in_unit(dimension: Dimension, unit: str, reader: Reader) -> Reader:
    """A number of this unit, or text with any unit of the dimension."""

    def read(value: Any) -> Any:
        try:
            amount = dimension.read(value, unit)
        except ValueError as error:
            raise _Wanted(str(error).removeprefix("should be ")) from None
        return reader(amount)

    return read


def with_a_unit(value: Any) -> Any:
    if not has_unit(value):
        raise _Wanted("text with a unit")
    return value


def or_with_unit(dimension: Dimension, reader: Reader) -> Reader:
    """A number in the model's units, or text with a unit. That stays text, to be converted when those are known."""
    check = in_unit(dimension, next(iter(dimension.factors)), reader)

    def read(value: Any) -> Any:
        amount = check(value)
        return value if has_unit(value) else amount

    return read


def whole(least: float = -math.inf, most: float = math.inf) -> Reader:
    def read(value: Any) -> int:
        found = _as_float(value)
        if not (found.is_integer() and least <= found <= most):
            raise _Wanted(f"a whole number{_range(least, most)}")
        return int(found)

    return read


def numbers(value: Any) -> Array:
    try:
        if value is not None and not np.iscomplexobj(value):
            return np.asarray(value, float)
    except (TypeError, ValueError, OverflowError):
        pass
    raise _Wanted("a real number, or an array of them")


def flag(value: Any) -> bool:
    if value is not None and not isinstance(value, int | np.bool_ | np.integer):
        raise _Wanted("True or False")
    return bool(value)


def path(value: Any) -> Path:
    if not isinstance(value, str | bytes | os.PathLike) or "\0" in os.fsdecode(value):
        raise _Wanted("a path")
    return Path(os.fsdecode(value))


def instance(kind: Any, wanted: str) -> Reader:
    def read(value: Any) -> Any:
        if not isinstance(value, kind):
            raise _Wanted(wanted)
        return value

    return read


text = instance(str, "a string")
function = instance(Callable, "a function")


def choice(*choices: str) -> Reader:
    """In any letter case."""

    def read(value: Any) -> str:
        for known in choices:
            if isinstance(value, str) and value.strip().lower() == known.lower():
                return known
        raise _Wanted(f"one of {', '.join(map(repr, choices))}")

    return read


def several(reader: Reader, least: int = 0) -> Reader:
    """Any iterable of them. One alone stands for a list of one."""

    def read(value: Any) -> list[Any] | tuple[Any, ...]:
        alone = isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable)
        try:
            items = [reader(item) for item in ([value] if alone or getattr(value, "ndim", 1) == 0 else value)]
        except _Wanted as wanted:
            raise _Wanted(f"a list in which each is {wanted}") from None
        if len(items) < least:
            raise _Wanted(f"a list of at least {least}")
        return tuple(items) if isinstance(value, tuple) else items

    return read


def named(reader: Reader) -> Reader:
    """A dictionary of them, by name."""

    def read(value: Any) -> dict[str, Any]:
        try:
            table = dict(value)
            if all(isinstance(name, str) for name in table):
                return {name: reader(item) for name, item in table.items()}
        except _Wanted as wanted:
            raise _Wanted(f"a dictionary in which each value is {wanted}") from None
        except (TypeError, ValueError):
            pass
        raise _Wanted("a dictionary with names for keys")

    return read


def either(*readers: Reader) -> Reader:
    def read(value: Any) -> Any:
        wishes = []
        for reader in readers:
            try:
                return reader(value)
            except _Wanted as wanted:
                wishes.append(str(wanted))
        raise _Wanted(", or ".join(dict.fromkeys(wishes)))

    return read


def caller_of(function: Callable[..., Any]) -> Caller:
    """For a `checked` function whose work depends on the keywords that it has."""
    return cast(Caller, vars(function)["caller"])


def checked(*further_keywords: str, **readers: Reader) -> Callable[[Checked], Checked]:
    """Pass the arguments of a function, or of a class, through their readers. None is kept where it is the default.

    Messages from inside the function then speak of its keywords, and of `further_keywords`.
    """

    def decorate(target: Any) -> Any:
        call = vars(target)["__init__"] if isinstance(target, type) else target
        signature = inspect.signature(call)
        caller = Caller({*signature.parameters, *further_keywords})

        @wraps(call)
        def wrapper(*arguments: Any, **keywords: Any) -> Any:
            try:
                bound = signature.bind(*arguments, **keywords)
            except TypeError as error:
                takes = ", ".join(name for name in signature.parameters if name != "self")
                raise WrongArgument(f"{target.__name__}: {error}; it takes: {takes}") from None
            for name, value in bound.arguments.items():
                if name in readers and not (value is None and signature.parameters[name].default is None):
                    try:
                        bound.arguments[name] = readers[name](value)
                    except _Wanted as wanted:
                        given = one_line(reprlib.repr(value))
                        raise WrongArgument(f"{target.__name__}: {name} should be {wanted}; it is {given}") from None
            with addressed_to(caller):
                return call(*bound.args, **bound.kwargs)

        vars(wrapper)["caller"] = caller
        if isinstance(target, type):
            cast(Any, target).__init__ = wrapper
            return target
        return wrapper

    return decorate
