"""The public interface as plain data. With a release on the path, this writes its record:

python tests/support/interface.py > tests/data/release-VERSION/interface.json
"""

import inspect
import json
import re
import sys

import click

import hpctori
import hpctori.plots
from hpctori.cli.main import hpctori as command_line

# The attributes that docs/api.md makes public. Those that are arguments of the class are recorded with it.
ATTRIBUTES = {
    "Torus": "model parameters rho period multiplier energy amplitude revolutions grid segments K W W_stable at "
    "bundles_at centre_bundle_at save",
    "Result": "counts table config ids torus",
}


def signature_of(function):
    """For each argument: its name, how it may be passed, and its default."""
    return [
        [name, argument.kind.name, "required" if argument.default is argument.empty else repr(argument.default)]
        for name, argument in inspect.signature(function).parameters.items()
    ]


def python_names():
    """Functions and classes have their signatures, errors their public bases, and properties nothing."""
    found = {}
    for module in (hpctori, hpctori.plots):
        for name in module.__all__:
            thing, key = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isclass(thing) and issubclass(thing, Exception):
                found[key] = {"bases": [base.__name__ for base in thing.__mro__[1:]], "status": thing.exit_status}
            else:
                found[key] = {"arguments": signature_of(thing)}
            for attribute in ATTRIBUTES.get(name, "").split():
                if (member := getattr(thing, attribute, None)) is not None:
                    found[f"{key}.{attribute}"] = {"arguments": signature_of(member)} if callable(member) else {}
    return found


def _described(parameter):
    facts = parameter.to_info_dict()
    limits = {key: facts["type"][key] for key in ("choices", "min", "max") if facts["type"].get(key) is not None}
    if re.fullmatch(r"[\w-]+(\|[\w-]+)+", parameter.metavar or ""):  # choices that only the help lists
        limits["choices"] = parameter.metavar.split("|")
    kind = {key: facts[key] for key in ("required", "nargs", "multiple", "is_flag") if facts.get(key)}
    return kind | limits | {"default": None if facts["default"] is None else str(facts["default"])}


def verbs(command=command_line, words="hpctori"):
    """For each verb, its flags by their spelling, and its positional arguments by their place."""
    positional = [parameter for parameter in command.params if isinstance(parameter, click.Argument)]
    own = {f"argument {i}": _described(parameter) for i, parameter in enumerate(positional, 1)}
    own |= {flag: _described(option) for option in command.params if option not in positional for flag in option.opts}
    found = {words: own}
    for name, inner in getattr(command, "commands", {}).items():
        found |= verbs(inner, f"{words} {name}")
    return found


def interface():
    return json.loads(json.dumps({"python": python_names(), "verbs": verbs()}))


if __name__ == "__main__":
    parts = (
        f'"{part}": {{\n'
        + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in items.items())
        + "\n}"
        for part, items in interface().items()
    )
    sys.stdout.write("{" + ",\n".join(parts) + "}\n")
