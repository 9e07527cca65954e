"""The first stage of every torus: it is grown in the autonomous model. `request.lifting` has the second.

A single torus and a campaign call these same functions. All the ranks of the group call them together.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

from hpctori.errors import InputError
from hpctori.families.family import Family
from hpctori.families.rows import Row
from hpctori.families.walking import Grown, walk
from hpctori.method.iterate import Iterate
from hpctori.parallel.group import SERIAL, Group
from hpctori.request.study import Study
from hpctori.solver.budget import circular_budget
from hpctori.solver.solver import Solver


def grow(
    study: Study,
    row: Row,
    effort: float,
    group: Group = SERIAL,
    known: Mapping[int, tuple[int, Iterate]] | None = None,
    on_flow: Callable[[float], None] = lambda _: None,
) -> Iterator[Grown]:
    """The circular tori of a row, as `walk` gives them."""
    settings = study.settings.model_copy(update={"grid": None})  # a fixed grid is for the lift
    new_solver = partial(Solver, settings, group, circular_budget(effort), on_flow=on_flow)
    return walk(study.family, row, new_solver, known or {})


def only_row(family: Family, *, warn: bool = False) -> Row:
    spans = [family.span(row) for row in range(family.row_count)]
    if warn:
        family.warn_of_rows(spans)
    values = family.values(spans)
    if (count := sum(map(len, values))) != 1:
        raise InputError(f"this asks for {count} tori; use hpctori.run for a family")
    row = next(row for row in range(len(spans)) if values[row])
    return family.row(row, spans[row].rhos, values[row])
