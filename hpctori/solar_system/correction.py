"""The way from a torus to its ephemeris."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

import numpy as np

from hpctori.errors import Finding, InputError, Outcome, option, warn
from hpctori.inputs import arguments
from hpctori.inputs.quantities import DAY_S, TIME
from hpctori.report.advice import flight_failure
from hpctori.runtime import progress
from hpctori.solar_system import kernel as kernels
from hpctori.solar_system import report, sampling
from hpctori.solar_system.attempts import Attempt, best_attempt, with_a_shorter_span
from hpctori.solar_system.dates import LEAST_DAYS, Epoch, Interval
from hpctori.solar_system.ephemeris import Ephemeris
from hpctori.solar_system.guess import Guess, revolution_days
from hpctori.solar_system.primaries import primaries_of
from hpctori.torus import Torus, a_torus

MOST_DAYS, MOST_REVOLUTIONS = 36_525, 2000


def _finished(attempt: Attempt, span: Interval, doubt: str) -> Ephemeris:
    progress.show("sampling the trajectory")
    guess, path = attempt.guess, attempt.arcs.path(attempt.states[:-1])
    times = np.unique(span.rounded(sampling.sampled(path, path.x)))
    if not (error := sampling.interpolation_error(path, times)) <= sampling.PROMISE_KM:
        raise flight_failure(Finding.of(Outcome.COLLISION, reason="grazes", km=error))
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
    facts["warnings"] = report.warnings(facts, guess) + [doubt] * bool(doubt)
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
    days=arguments.in_unit(TIME, "d", arguments.number()),
    theta=arguments.several(arguments.number(-1e6, 1e6)),
    tau=arguments.number(-1e6, 1e6),
    center=arguments.choice("earth", "moon"),
    kernel=arguments.path,
)
def ephemeris(
    torus: Torus,
    epoch: str | date,
    days: float | str,
    *,
    theta: float | Sequence[float] = 0.0,
    tau: float = 0.0,
    center: str = "earth",
    kernel: str | Path | None = None,
) -> Ephemeris:
    """A ballistic trajectory among the real planets that stays near the torus. The date sets the external angles.

    Args:
        torus: of the Sun-Earth or the Earth-Moon system.
        epoch: the start: ISO 8601 in UTC, or a datetime.
        days: the span, as a number or such as "36h".
        theta: near where on the generator it starts, in turns: one for each of its angles.
        tau: the same, along the flow.
        center: the origin of the states: "earth" or "moon".
        kernel: an SPK file that places the planets. By default DE440.

    Example:
        >>> import hpctori
        >>> torus = hpctori.compute_torus(point="L2", ay="350000km", az="185000km")
        >>> flight = hpctori.ephemeris(torus, "2027-01-01", 365)
        >>> flight.report["position_gap_km"] < 0.001
        True
    """
    primaries, start, internal = primaries_of(torus), Epoch.read(epoch), len(torus.iterate.rho)
    days = float(days)
    _check_span(days, revolution_days(torus, primaries))
    if np.size(theta) not in (1, internal) or (np.any(theta) and not internal):
        takes = {0: f"no theta, as it is an orbit: use {option('tau')}", 1: "one theta", 2: "two angles in theta"}
        raise InputError(f"{option('theta')} does not fit this torus, which has {takes[internal]}")
    span = start.span(days)
    with kernels.opened(None if kernel is None else Path(kernel), center, span) as sky:
        guess = Guess(torus, primaries, sky, np.ravel(theta) + np.zeros(internal), tau)
        if fault := (attempt := best_attempt(guess, span)).fault:
            raise flight_failure(with_a_shorter_span(fault, attempt.guess, start, days))
        result = _finished(attempt, span, start.doubt)
    start.warn_if_ambiguous()
    for warning in result.report["warnings"]:
        warn(warning)
    return result
