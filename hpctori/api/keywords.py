"""The keywords of the public functions that name a torus or an orbit, made from the schema."""

import inspect
from collections.abc import Callable, Sequence
from textwrap import fill, indent
from typing import Any

from hpctori.inputs import arguments
from hpctori.request.schema import SOLVER_KEYS, Key

a_state = arguments.several(arguments.either(arguments.number(), arguments.with_a_unit))
_READERS = {"path": arguments.path, "state": a_state, "whole": arguments.whole()}


def keywords_of(
    keys: Sequence[Key], families: Sequence[str], shown: dict[str, str], **readers: arguments.Reader
) -> Callable[[arguments.Checked], arguments.Checked]:
    """Give a function of `(system, **keywords)` these keys: in its signature, in its docstring and in its checks.

    Those that are not passed do not reach it. `shown` are defaults that the signature states.
    """
    named = [key for key in keys if key.table != "solver"]
    readers |= {key.option: _READERS[key.type] for key in named if key.type in _READERS}

    def decorate(function: Any) -> Any:
        first, *own, rest = inspect.signature(function).parameters.values()
        keywords = [
            inspect.Parameter(key.option, inspect.Parameter.KEYWORD_ONLY, default=shown.get(key.option))
            for key in named[1:]
        ]
        solver = [rest.replace(name="solver")] if len(named) < len(keys) else []
        function.__signature__ = inspect.signature(function).replace(parameters=[first, *keywords, *own, *solver])
        lines = (
            fill(
                f"{key.option}: {key.meaning}" + (f" By default {key.default}." if key.default else ""),
                112,
                subsequent_indent="    ",
            )
            for key in named
        )
        listing = indent("\n".join(lines), "    ")
        function.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("Args:", f"Args:\n{listing}")
        return arguments.checked(*(SOLVER_KEYS if solver else ()), family=arguments.choice(*families), **readers)(
            function
        )

    return decorate
