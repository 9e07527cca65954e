"""Numerical checks that a user's model is what it declares."""

import numpy as np

from hpctori.arrays import Array
from hpctori.errors import InputError
from hpctori.flow.fields import Fields
from hpctori.models.model import Model


def _differ(left: Array, right: Array) -> bool:
    return not np.allclose(left, right, rtol=1e-9, atol=1e-9 * np.nanmax(abs(left), initial=0), equal_nan=True)


def check_scope(model: Model, start: dict[str, float], end: dict[str, float], state: Array) -> None:
    """Refuse a model that is not autonomous at `start`, not periodic in its angles or not symmetric as declared."""
    random = np.random.default_rng(0)
    points = state[:, None] + 1e-3 * random.normal(size=(len(state), 4))
    phases = random.random((len(model.frequencies), 4))
    limit, forced = Fields(model, start), Fields(model, end)
    field = forced.vector_field(points, phases)
    if not np.isfinite(field).all():
        raise InputError(f"the vector field of {model.name!r} is not finite near {state.tolist()}")
    if _differ(limit.vector_field(points, phases), limit.vector_field(points)):
        raise InputError(
            f"the model {model.name!r} depends on its angles at {start}. Tori grow from an autonomous limit: "
            "list in `forcing` the parameters that switch the angles off at zero"
        )
    if any(_differ(field, forced.vector_field(points, phases + turn[:, None])) for turn in np.eye(len(phases))):
        raise InputError(f"the model {model.name!r} is not 2 pi-periodic in each of its angles")
    if model.reflection is not None:
        mirror = np.array(model.reflection)[:, None]
        if _differ(mirror * field, forced.vector_field(mirror * points, phases)):
            raise InputError(f"the `reflection` of {model.name!r} is not a symmetry of its vector field")


def fingerprint(model: Model, parameters: dict[str, float]) -> list[float]:
    """The vector field at a few fixed points, which tells whether a user's model has been edited."""
    random = np.random.default_rng(1)
    points, phases = random.random((model.dimension, 2)), random.random((len(model.frequencies), 2))
    return np.nan_to_num(Fields(model, parameters).vector_field(points, phases), posinf=0, neginf=0).ravel().tolist()
