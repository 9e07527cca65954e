"""Options and helpers that several verbs share."""

import json
import math
import os
import re
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hpctori.advice import addressed_to

if TYPE_CHECKING:
    from hpctori.models.model import Model
    from hpctori.store.result import Result


class Verb(click.Command):
    """A command whose messages speak of its own flags."""

    def invoke(self, ctx: click.Context) -> Any:
        with addressed_to(ctx.params, command=True):
            return super().invoke(ctx)


class _Path(click.Path):
    """Unlike click's, it does not look at the path: a host that looks too early goes on finding nothing there."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return Path(value)


PATH = _Path()


class Number(click.FloatRange):
    """A range that also refuses NaN and infinity."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value!r} is not a finite number.", param, ctx)
        return number


POSITIVE = Number(0, min_open=True)


def parsed(pattern: str, form: str, convert: Callable[[str], Any]) -> Callable[..., Any]:
    """A click callback for a value of a fixed form."""

    def callback(_context: click.Context, _parameter: click.Parameter, text: str | None) -> Any:
        if text is not None and (len(text) > 100 or not re.fullmatch(pattern, text, re.IGNORECASE | re.ASCII)):
            raise click.BadParameter(f"{text!r} is not of the form {form}.")
        return None if text is None else convert(text)

    return callback


def together(*decorators: Callable[..., Any]) -> Callable[..., Any]:
    def decorate(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def output(metavar: str) -> Callable[..., Any]:
    return together(
        click.option("-o", "--output", type=PATH, required=True, metavar=metavar, help="The file to write."),
        click.option("--force", is_flag=True, help="Replace the file if it exists."),
    )


result_argument = click.argument("result", type=PATH)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
model_option = click.option("--model", metavar="FILE.py:NAME", help="Your own model, if the result is of one.")
circular_option = click.option("--circular", is_flag=True, help="Use the circular tori, before their lift.")
torus_option = click.option("--torus", type=int, metavar="ID", help="Which torus, if the result holds several.")
plane_option = click.option(
    "--plane",
    metavar="z=0",
    help="A plane of x, y or z, in the frame and units of the output, or of the paper's x1 to p3. "
    "Add ,up or ,down or ,both for the way it is crossed.",
)
_UNIT = Number(1e-6, 1e15)
unit_options = together(
    click.option("--length-km", type=_UNIT, help="The unit of length.  [default: the catalogue's or the system's]"),
    click.option("--time-s", type=_UNIT, help="The unit of time: the primaries' period over 2 pi."),
)
frame_options = together(
    click.option(
        "--frame", type=click.Choice(["paper", "jpl", "km", "inertial"], False), default="paper", show_default=True
    ),
    unit_options,
)
whisker_options = together(
    click.option(
        "--time",
        type=POSITIVE,
        help="How long to follow a whisker, in the units of T.  [default: 1.75 T; 4 T to a plane]",
    ),
    click.option("--side", type=click.Choice(["plus", "minus", "both"]), default="both", show_default=True),
    click.option(
        "--offset", type=POSITIVE, default=1e-6, show_default=True, help="Distance from the torus at the start."
    ),
    click.option("--count", type=click.IntRange(1, 10_000), default=60, show_default=True, help="Trajectories a side."),
)


def on_one_rank(command: Callable[..., None]) -> Callable[..., None]:
    """Under a launcher, let the first task alone run a serial verb. MPI is not started, so it cannot fail."""

    @wraps(command)
    def wrapper(**options: Any) -> None:
        from hpctori.parallel.launch import launched_rank

        rank = launched_rank(os.environ)
        if rank == 0:
            command(**options)
        elif rank == 1:
            click.echo("hpctori: this command is serial, so the tasks after the first leave it to that one", err=True)

    return wrapper


def prepare(model: str | None = None) -> "Model | None":
    """Set up the compiler, and load the model that the user names."""
    from hpctori.flow.cache import prepare_compiler
    from hpctori.models.registry import load_model

    prepare_compiler()
    return None if model is None else load_model(model)


def open_result(path: Path, model: str | None) -> "Result":
    from hpctori.store.result import Result

    return Result(path, prepare(model))


def print_json(content: Any) -> None:
    click.echo(json.dumps(content, allow_nan=False))
