"""Finding a model by name. Code is imported only when the user names it, never because a result does."""

import copyreg
import importlib
import runpy
import sys
import threading
from dataclasses import dataclass, fields
from os import PathLike
from pathlib import Path
from typing import Any, NoReturn
from weakref import WeakKeyDictionary

from hpctori.errors import HpctoriError, InputError, by_caller
from hpctori.inputs import arguments
from hpctori.inputs.text import nearest
from hpctori.models.model import Model, ThreeBodyModel
from hpctori.models.quasi_bicircular import QUASI_BICIRCULAR
from hpctori.models.solar import BICIRCULAR, ELLIPTIC_WITH_SUN
from hpctori.models.three_body import CIRCULAR, ELLIPTIC

SHIPPED = {model.name: model for model in (CIRCULAR, ELLIPTIC, BICIRCULAR, QUASI_BICIRCULAR, ELLIPTIC_WITH_SUN)}

# Loading changes sys.path and sys.modules for a moment.
_LOADING = threading.RLock()
# How to load again each model of a user's file: pickle cannot find its functions by their names.
_SOURCES: WeakKeyDictionary[Model, tuple[str, str]] = WeakKeyDictionary()


@dataclass(frozen=True)
class MissingEquations:
    """Stands in for the Hamiltonian of a stored model that the user has not given.

    It keeps the model's fingerprint, and raises an error if it is called.
    """

    name: str
    fingerprint: list[float]

    def __call__(self, *_: object) -> NoReturn:
        way = by_caller("--model FILE.py:NAME", "hpctori.load(path, model=...)")
        raise InputError(
            f"this needs the equations of the model {self.name!r}. A result never runs code by itself: "
            f"name the model with {way}"
        )


def has_equations(model: Model) -> bool:
    return not isinstance(model.hamiltonian, MissingEquations)


def is_shipped(model: Model) -> bool:
    return SHIPPED.get(model.name) is model


def _names_in(source: str, directory: Path) -> dict[str, Any]:
    with _LOADING:
        sys.path.append(str(directory))
        try:
            if source.endswith(".py"):
                return runpy.run_path(str(directory / source))
            return vars(importlib.import_module(source))
        except HpctoriError:
            raise
        except (Exception, SystemExit) as error:
            raise InputError(f"cannot load the model from {source}: {type(error).__name__}: {error}") from None
        finally:
            sys.path.remove(str(directory))


def load_model(spec: str | Model, directory: Path = Path()) -> Model:
    """A shipped model's name, `file.py:name` or `module:name`. Both are looked for in `directory`."""
    if isinstance(spec, Model):
        return spec
    if spec.lower() in SHIPPED:
        return SHIPPED[spec.lower()]
    source, colon, name = spec.rpartition(":")
    if not colon and not spec.endswith(".py"):
        raise InputError(f"unknown model {spec!r}; {nearest(spec, SHIPPED)} (your own is FILE.py:NAME or MODULE:NAME)")
    source, name = (source, name) if colon else (spec, "")
    found = _names_in(source, directory)
    models = {key: value for key, value in found.items() if isinstance(value, Model)}
    if not name and len(models) == 1:
        (name,) = models
    if name not in models:
        raise InputError(f"{source} has no hpctori.Model called {name!r}; it has: {', '.join(models) or 'none'}")
    if source.endswith(".py"):
        _SOURCES[models[name]] = f"{source}:{name}", str(directory.absolute())
    return models[name]


a_model_or_name = arguments.instance(Model | str | PathLike, "a Model, or the name of one")


def a_model(value: Any) -> Model:
    """For `arguments.checked`: the model that an argument is, or names."""
    return load_model(value if isinstance(a_model_or_name(value), Model) else str(value))


def _arguments(model: Model) -> tuple[Any, ...]:
    return tuple(getattr(model, field.name) for field in fields(model) if field.init)


def as_plain(model: Model) -> Any:
    """For a pickle: the arguments of `load_model`; or, for a model that has no source, the model itself."""
    if is_shipped(model):
        return model.name, "."
    if isinstance(model.hamiltonian, MissingEquations):
        return {"missing": vars(model.hamiltonian), "rest": _arguments(model)[2:]}
    return _SOURCES.get(model, model)


def from_plain(plain: Any) -> Model:
    if isinstance(plain, dict):
        return Model(plain["missing"]["name"], MissingEquations(**plain["missing"]), *plain["rest"])
    return plain if isinstance(plain, Model) else load_model(plain[0], Path(plain[1]))


def _pickled(model: Model) -> tuple[Any, ...]:
    """A shipped model comes back as the same object."""
    if (plain := as_plain(model)) is model:
        return Model, _arguments(model)
    return from_plain, (plain,)


Model.__module__ = "hpctori"
copyreg.pickle(Model, _pickled)
copyreg.pickle(ThreeBodyModel, _pickled)
