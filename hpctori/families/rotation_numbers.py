"""The key `rho`, for the kinds of family that have one row for each rotation number."""

from collections.abc import Sequence
from itertools import pairwise
from math import isclose
from typing import Annotated

from pydantic import Field, Tag

from hpctori.errors import warn
from hpctori.families.noble import noble_near
from hpctori.families.rows import Span
from hpctori.inputs.keys import MAX_ROWS, ListOrRange, OneOrMore, Range, listed


class RhoRange(Range):
    first: float = Field(alias="from", gt=0, lt=0.5)
    to: float = Field(gt=0, lt=0.5)
    noble_within: float | None = Field(default=None, ge=1e-9, le=0.01)


Rhos = Annotated[
    Annotated[Annotated[list[float], Field(min_length=1, max_length=MAX_ROWS)], Tag("list")]
    | Annotated[RhoRange, Tag("range")],
    ListOrRange,
    OneOrMore,
]


class RotationNumbers:
    """Those of the rows. Each is moved to a noble number, if the key asks for that, only when it is needed."""

    def __init__(self, key: Rhos | None) -> None:
        self._nominal, self._within = listed(key), key.noble_within if isinstance(key, RhoRange) else None

    def __len__(self) -> int:
        return len(self._nominal)

    def __getitem__(self, row: int) -> float:
        return noble_near(self._nominal[row], self._within) if self._within else self._nominal[row]

    def warn_of_repeats(self, spans: Sequence[Span]) -> None:
        """Rows that come out alike are kept, because the ids of the later tori depend on them."""
        rhos = [span.rhos[0] for span in spans[: len(self)]]
        order = sorted(range(len(rhos)), key=rhos.__getitem__)
        pairs = sorted(sorted(pair) for pair in pairwise(order) if isclose(*(rhos[i] for i in pair), rel_tol=1e-13))
        if not pairs:
            return
        first, second = pairs[0]
        cure = "Use a smaller noble_within, or fewer rows"
        if self._nominal[first] == self._nominal[second]:
            cure = "List each rho once"
        more = f", and {len(pairs) - 1} more rows repeat another" if len(pairs) > 1 else ""
        repeat = f"rows {first} and {second} have the same rho, {rhos[first]:.15g}{more}"
        warn(f"{repeat}: their tori are computed twice. {cure}")
