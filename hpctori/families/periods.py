"""The key `period`, for the kinds of family that have one periodic orbit for each period."""

from typing import Annotated, Any

import numpy as np
from pydantic import Discriminator, Field, Tag

from hpctori.keys import MAX_ROWS, OneOrMore, Positives, Table


class PeriodRange(Table):
    first: float = Field(alias="from", gt=0, le=1e4)
    to: float = Field(gt=0, le=1e4)
    count: int = Field(ge=1, le=MAX_ROWS)


def _form(value: Any) -> str:
    return "range" if isinstance(value, dict | PeriodRange) else "list"


Periods = Annotated[
    Annotated[Positives, Tag("list")] | Annotated[PeriodRange, Tag("range")], Discriminator(_form), OneOrMore
]


def listed(key: Periods | None) -> list[float]:
    return np.linspace(key.first, key.to, key.count).tolist() if isinstance(key, PeriodRange) else list(key or ())
