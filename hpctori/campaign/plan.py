"""The plan: one record for each torus of a study. It fixes their ids, so it must follow from the request alone."""

from collections.abc import Sequence
from dataclasses import replace

from hpctori.compute.study import Study
from hpctori.errors import Outcome
from hpctori.families.family import Family
from hpctori.families.rows import Row, Span
from hpctori.runtime import progress
from hpctori.store.packing import header_for
from hpctori.store.records import Header, Record


def header_of(study: Study, block: int = 1) -> Header:
    header = header_for(study.request.as_data(), study.model, study.problem.start, study.problem.target)
    return replace(header, block=block)


def _pending(family: Family, torus: int, row: int, span: Span, value: float) -> Record:
    record = Record(torus, row, Outcome.PENDING, span.label, rho=span.rhos, T=span.period)
    return replace(record, **{family.quantity.value: value})  # type: ignore[arg-type]


def _value(family: Family, record: Record) -> float:
    return getattr(record, family.quantity.value)


def plan(family: Family, spans: list[Span] | None = None) -> list[Record]:
    """`spans` gains each row's span as it is found. If the work is stopped, a later call can go on from them."""
    spans = [] if spans is None else spans
    for row in range(len(spans), family.row_count):
        progress.show("planning the rows", row, family.row_count)
        spans.append(family.span(row))
    family.warn_of_rows(spans)
    tori = [(row, value) for row, values in enumerate(family.values(spans)) for value in values]
    return [_pending(family, torus, row, spans[row], value) for torus, (row, value) in enumerate(tori)]


def planned_row(family: Family, records: Sequence[Record]) -> Row:
    """The row that these records of the plan make up."""
    return family.row(records[0].row, records[0].rho, [_value(family, record) for record in records])


def spans_as_records(family: Family, spans: Sequence[Span]) -> list[Record]:
    """For the checkpoint of an unfinished plan: one record for the start of each row, and one for its end."""
    return [
        _pending(family, 2 * row + side, row, span, value)
        for row, span in enumerate(spans)
        for side, value in enumerate((span.start, span.end))
    ]


def spans_in(family: Family, records: Sequence[Record]) -> list[Span]:
    pairs = zip(records[::2], records[1::2], strict=False)
    return [
        Span(start.rho, _value(family, start), _value(family, end), period=start.T, label=start.detail)
        for start, end in pairs
    ]
