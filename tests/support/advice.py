"""A check, on everything that a test's commands print, that each flag named is one of the command it is meant for."""

import re

from hpctori.cli.main import hpctori

_FLAG = re.compile(r"(?<![\w-])--[a-z][a-z-]*")
_WHOLE_COMMAND = re.compile(r"`([^`]*)`|(?:Go on with:|run:|as one job|as an array) (.*)")


def _flags_of(words):
    command = hpctori
    for word in words:
        command = getattr(command, "commands", {}).get(word, command)
    return {flag for option in command.params for flag in option.opts} | {"--help"}


def assert_advice_fits(arguments, text):
    for quoted in _WHOLE_COMMAND.finditer(text):
        program, *words = (quoted[1] or quoted[2] or "-").split()
        if program == "hpctori":
            assert set(_FLAG.findall(" ".join(words))) <= _flags_of(words), text
    assert set(_FLAG.findall(_WHOLE_COMMAND.sub("", text))) <= _flags_of(arguments) | set(arguments), text
