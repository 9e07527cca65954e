"""The way from a torus to its ephemeris, and the search for a shorter span if there is none."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from hpctori import arguments, progress
from hpctori.advice import option
from hpctori.arrays import TWO_PI, Array
from hpctori.errors import Failure, InputError
from hpctori.flow.point_masses import Arcs, times_on_arcs
from hpctori.models.systems import DAY_S
from hpctori.outcomes import Outcome
from hpctori.solar_system import kernel as kernels
from hpctori.solar_system import report, sampling
from hpctori.solar_system.dates import Epoch, Span
from hpctori.solar_system.ephemeris import Ephemeris
from hpctori.solar_system.guess import Guess, revolution_days
from hpctori.solar_system.primaries import primaries_of
from hpctori.solar_system.shooting import Shooting
from hpctori.torus import Torus, a_torus

log = logging.getLogger(__name__)

LEAST_DAYS, MOST_DAYS, MOST_REVOLUTIONS = 0.01, 36_525, 2000
# After a failure, the span is halved until it converges or is this share of a revolution. Then it is bisected.
_SHORTEST_TRY, _BISECTIONS = 1 / 16, 2


@dataclass(frozen=True)
class _Attempt:
    arcs: Arcs
    states: Array
    gaps: Array
    moved: float  # at the nodes, in km
    fault: str  # empty if it succeeded
    outcome: Outcome


def _arcs(guess: Guess, nodes: Array) -> Arcs:
    names = sorted(kernels.BODIES, key=lambda name: name != guess.sky.centre)
    times = times_on_arcs(nodes)
    places = guess.sky.places(names, times.ravel()).reshape(*times.shape, len(names), 3)
    gravities = np.array([kernels.BODIES[name].gravity for name in names]) * DAY_S**2
    return Arcs.among(gravities, places, nodes, guess.clearance(times[:, 1::2]).min(1))


def _attempt(guess: Guess, span: Span) -> _Attempt:
    progress.show(f"correcting {span.days:.6g} days")
    nodes = guess.nodes(span.days)
    arcs, first = _arcs(guess, nodes), guess.states(nodes)
    states, gaps, is_closed = Shooting(arcs, first, guess.revolution_days / TWO_PI).solve()
    misses, moves = (np.linalg.norm(vectors[:, :3], axis=1) for vectors in (gaps, states - first))
    fault, outcome = "", Outcome.NO_CONVERGENCE
    if np.isnan(misses).any():
        fault = f"the torus's own trajectory runs into a body near day {nodes[np.isnan(misses).argmax()]:.0f}"
        outcome = Outcome.COLLISION
    elif not is_closed:
        fault = f"a gap of {float(f'{misses.max():.2g}'):g} km stays open on day {nodes[1 + misses.argmax()]:.0f}"
    elif moves.max() > guess.reach:
        fault = f"the nearest continuous path is another orbit, up to {moves.max():.0f} km from the torus's"
    return _Attempt(arcs, states, gaps, float(moves.max()), fault, outcome)


def _failure(guess: Guess, epoch: Epoch, days: float, attempt: _Attempt) -> Failure:
    """It names a span that was tried and converged. That is a round number, so that asking for it repeats the try."""
    others = f"another {option('epoch')} or {option('tau')}, or a neighbouring torus"
    advice, good, failed, bisections = f"No shorter span converged either: try {others}.", 0.0, days, 0
    least = max(LEAST_DAYS, _SHORTEST_TRY * guess.revolution_days)
    while bisections < _BISECTIONS and (middle := float(f"{(good + failed) / 2:.2g}")) >= least:
        bisections += bool(good)
        if (shorter := _attempt(guess, epoch.span(middle))).fault:
            failed = middle
        else:
            good, asked = middle, option("days", int(middle) if middle.is_integer() else middle)
            advice = (
                f"The first {good:g} days did converge, and moved by about {float(f'{shorter.moved:.2g}'):.0f} km: "
                f"ask for {asked}, or try {others}."
            )
    return Failure(attempt.outcome, f"over {days:g} days, {attempt.fault}", advice)


def _finished(guess: Guess, span: Span, attempt: _Attempt) -> Ephemeris:
    progress.show("sampling the trajectory")
    path = attempt.arcs.path(attempt.states[:-1])
    times = np.unique(span.rounded(sampling.sampled(path, path.x)))
    if not (error := sampling.interpolation_error(path, times)) <= sampling.PROMISE_KM:
        advice = "It passes almost through the centre of a body: choose a torus that stays further away."
        raise Failure(Outcome.COLLISION, f"the trajectory can be interpolated only to {error:.2g} km", advice)
    measures, epochs = report.measures(path, guess, times), span.stamps(times)
    position_gap, velocity_gap = np.linalg.norm(attempt.gaps.reshape(-1, 2, 3), axis=2).max(0).tolist()
    facts = {
        "system": guess.primaries.name,
        "kernel": guess.sky.name,
        "center": guess.sky.centre,
        "epoch": epochs[0],
        "end": epochs[-1],
        "days": span.days,
        "arcs": len(attempt.gaps),
        "states": len(times),
        "position_gap_km": position_gap,
        "velocity_gap_km_s": velocity_gap / DAY_S,
        "interpolation_error_km": error,
        "period_days": guess.revolution_days,
        **report.figures(path, guess, span, times, measures),
    }
    facts["warnings"] = report.warnings(facts, guess.width)
    states, local = path(times) / np.repeat([1, DAY_S], 3), np.column_stack([measures[axis] for axis in "xyz"])
    torus = guess.torus.with_units(guess.primaries.units)
    return Ephemeris(torus, epochs, span.seconds(times), states, local, np.sqrt(measures["moved"]), facts)


def _check_span(days: float, revolution: float) -> None:
    most = min(MOST_DAYS, int(MOST_REVOLUTIONS * revolution))
    if not LEAST_DAYS <= days <= most:
        why = f", which is {MOST_REVOLUTIONS} revolutions of this torus" if most < MOST_DAYS else ""
        raise InputError(f"{option('days')} must be from {LEAST_DAYS} to {most}{why}; it is {days:g}")


@arguments.checked(
    torus=a_torus,
    epoch=arguments.instance(str | date, "a date, such as '2027-01-01T00:00:00'"),
    days=arguments.number(),
    theta=arguments.several(arguments.number(-1e6, 1e6)),
    tau=arguments.number(-1e6, 1e6),
    center=arguments.choice("earth", "moon"),
    kernel=arguments.path,
)
def ephemeris(
    torus: Torus,
    epoch: str | date,
    days: float,
    *,
    theta: float | Sequence[float] = 0.0,
    tau: float = 0.0,
    center: str = "earth",
    kernel: str | Path | None = None,
) -> Ephemeris:
    """A ballistic trajectory among the point masses of DE440, or of another `kernel`, that stays near the torus.

    It starts near (theta, tau) at `epoch`, which is UTC in ISO 8601. The date sets the external angles.
    """
    primaries, start, internal = primaries_of(torus), Epoch.read(epoch), len(torus.iterate.rho)
    _check_span(days, revolution_days(torus, primaries))
    if np.size(theta) not in (1, internal) or (np.any(theta) and not internal):
        takes = {0: f"no theta, as it is an orbit: use {option('tau')}", 1: "one theta", 2: "two angles in theta"}
        raise InputError(f"{option('theta')} does not fit this torus, which has {takes[internal]}")
    span = start.span(days)
    with kernels.opened(None if kernel is None else Path(kernel), center, span) as sky:
        guess = Guess(torus, primaries, sky, np.ravel(theta) + np.zeros(internal), tau)
        if (attempt := _attempt(guess, span)).fault:
            raise _failure(guess, start, days, attempt)
        result = _finished(guess, span, attempt)
    start.warn_if_ambiguous()
    for warning in result.report["warnings"]:
        log.warning("%s", warning)
    return result
