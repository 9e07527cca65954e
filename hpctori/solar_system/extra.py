"""The packages of the optional extra `ephemeris`."""

from importlib import import_module
from typing import Any

from hpctori.errors import InputError


def optional(module: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"an ephemeris needs the package {module.partition('.')[0]}, which is not installed. "
            'Install it and its companions with: pip install "hpctori[ephemeris]"'
        ) from None
