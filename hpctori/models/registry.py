"""Finding a model by name. Code is imported only when the user names it, never because a result does."""

import importlib
import runpy
import sys
from pathlib import Path

from hpctori.errors import HpctoriError, InputError
from hpctori.models.model import Model
from hpctori.models.solar import BICIRCULAR, ELLIPTIC_WITH_SUN
from hpctori.models.three_body import CIRCULAR, ELLIPTIC
from hpctori.text import nearest

SHIPPED = {model.name: model for model in (CIRCULAR, ELLIPTIC, BICIRCULAR, ELLIPTIC_WITH_SUN)}


def is_shipped(model: Model) -> bool:
    return SHIPPED.get(model.name) is model


def load_model(spec: str | Model, directory: Path = Path()) -> Model:
    """A shipped model's name, `file.py:name` or `module:name`. Both are looked for in `directory`."""
    if isinstance(spec, Model):
        return spec
    if spec.lower() in SHIPPED:
        return SHIPPED[spec.lower()]
    source, colon, name = spec.rpartition(":")
    if not colon and not spec.endswith(".py"):
        raise InputError(f"unknown model {spec!r}; {nearest(spec, SHIPPED)} Your own is FILE.py:NAME or MODULE:NAME")
    source, name = (source, name) if colon else (spec, "")
    sys.path.append(str(directory))
    try:
        found = (
            runpy.run_path(str(directory / source)) if source.endswith(".py") else vars(importlib.import_module(source))
        )
    except HpctoriError:
        raise
    except Exception as error:
        raise InputError(f"cannot load the model from {source}: {type(error).__name__}: {error}") from None
    finally:
        sys.path.remove(str(directory))
    models = {key: value for key, value in found.items() if isinstance(value, Model)}
    if not name and len(models) == 1:
        (name,) = models
    if name not in models:
        raise InputError(f"{source} has no hpctori.Model called {name!r}; it has: {', '.join(models) or 'none'}")
    return models[name]
