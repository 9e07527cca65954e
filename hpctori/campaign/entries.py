"""The entries that a job stores for a torus: when it has succeeded, when it has failed, and while it is under way."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import isnan

from hpctori.errors import Failure
from hpctori.method.iterate import Iterate
from hpctori.outcomes import Outcome
from hpctori.solver.continuation import Waypoint
from hpctori.solver.lift import Progress
from hpctori.solver.verification import Verified
from hpctori.store.packing import bare, pack
from hpctori.store.records import Entry, Record


def _with_errors(record: Record, verified: Verified) -> Record:
    return replace(record, torus_error=verified.torus_error, bundle_error=verified.bundle_error)


def succeeded(record: Record, verified: Verified, outcome: Outcome) -> Entry:
    record, normals = replace(_with_errors(record, verified), outcome=outcome), outcome == Outcome.COMPUTED
    if verified.rough_bundles:
        record = replace(
            record, outcome=Outcome.ROUGH_BUNDLES, detail="; ".join(filter(None, [verified.shortfall, record.detail]))
        )
    return pack(record, verified.iterate, normals=normals)  # only a lift needs the normals


def failed(record: Record, failure: Failure, reached: Verified | None = None) -> Entry:
    """With the cause and, given the furthest torus that was verified, how far it got."""
    record = replace(record, outcome=failure.outcome, detail=failure.detail)
    if reached is not None:
        last = reached.working
        segments, parameters = round(last.period / last.flight), tuple(last.parameters.values())
        record = replace(record, parameters=parameters, rate=last.stretch, grid=last.grid.shape, segments=segments)
        record = _with_errors(record if last.has_real_pair else replace(record, rates=tuple(last.rates)), reached)
    return bare(record)


def under_way(record: Record, progress: Progress) -> list[Entry]:
    """The trail, and then the anchor, which alone has errors. Its record holds the aim, and any verdict."""
    trail = progress.waypoint.trail if progress.waypoint else ()
    steps = replace(record, step=progress.waypoint.step) if progress.waypoint else record
    anchor = replace(_with_errors(record, progress.anchor), step=progress.aim, spent=progress.begun_at)
    if progress.verdict:
        anchor = replace(anchor, outcome=progress.verdict.outcome, detail=progress.verdict.detail)
    return [*(pack(steps, torus, normals=True) for torus in trail), pack(anchor, progress.anchor.working, normals=True)]


def progress_in(saved: Sequence[Entry], start: Progress, unpacked: Callable[[Entry], Iterate]) -> Progress:
    """The inverse of `under_way`. Format version 1 stored a trail alone, and its anchor is that of the `start`."""
    if not isnan((record := saved[-1].record).torus_error):
        anchor, saved = unpacked(saved[-1]), saved[:-1]
        verdict = None if record.outcome == Outcome.UNDER_WAY else Failure(record.outcome, record.detail)
        start = Progress(
            Verified(anchor, record.torus_error, record.bundle_error, anchor), record.step, record.spent, verdict
        )
    return replace(start, waypoint=Waypoint(list(map(unpacked, saved)), saved[0].record.step)) if saved else start
