"""A state and a period that a user gives for an orbit of the three-body problem, and the usual slips in them."""

from contextlib import suppress
from math import dist

import numpy as np

from hpctori.errors import Failure, InputError
from hpctori.flow.maps import Flow
from hpctori.models.frames import from_jpl, to_jpl
from hpctori.models.model import Model
from hpctori.models.primaries import hill_radius
from hpctori.models.systems import SYSTEMS, Units, system_with
from hpctori.models.three_body import ELLIPTIC
from hpctori.numerics.arrays import Array
from hpctori.orbits.orbit import Orbit, corrected, orbit_through, through
from hpctori.orbits.rough import MANY_TURNS, RoughOrbit

_HALF_TURN = np.array([-1, -1, 1, -1, -1, 1])
_AT_MINUS_MU, _AT_PLUS_MU = "the large primary at (-mu, 0, 0)", "the large primary at (+mu, 0, 0)"
FRAMES = {
    "jpl": f"JPL's frame, with {_AT_MINUS_MU} and velocities",
    "paper": f"the paper's frame, with {_AT_PLUS_MU} and momenta",
}
# As shares of an orbit's size: a gap that raises no doubt, and the most that a good state is corrected by.
_CLOSED, _NEAR = 1e-3, 0.05
# Another reading of the numbers is believed only if it is this many times better.
_BETTER = 10
# A state is trusted over its period if it has to move by this many times less.
_CLEARLY = 3
# The orbit of another system may be meant as a guess, unless it has to be corrected by more than this.
_ROUGH = 0.25
_FARTHEST = 100
# Longer periods get no second opinion, since each flow may take long.
_LONGEST = 20
# The search for a period narrows so many times, each over so many samples. A gap under the last share needs none.
_ZOOMS, _SAMPLES, _EXACT = 7, 17, 1e-7
# The first of many turns is looked for at so many times, and in the first few returns.
_SCAN, _RETURNS = 400, 3
# An orbit whose figures are off by less than this share is the one that was meant.
_ROUNDED = 3e-3
_NOT_NEAR = "the given state and period are not near a periodic orbit"


def in_paper_frame(numbers: Array, frame: str) -> Array:
    return from_jpl(numbers) if frame == "jpl" else numbers


def _guess(mu: float, state: Array, period: float) -> Orbit:
    return through(ELLIPTIC, {"mu": mu, "e": 0.0}, state, period)


def _gap(guess: Orbit) -> float:
    return float(np.nan_to_num(abs(guess.gaps).max(), nan=np.inf))


def _change(orbit: Orbit, state: Array, period: float) -> float:
    moved = abs(orbit.points[:, 0] - state).max() / max(orbit.size, 1e-9)
    return float(max(moved, abs(orbit.period / period - 1)))


def _correction(guess: Orbit) -> float:
    """How far its state and its period are from those of a periodic orbit, as a share."""
    with suppress(Failure):
        return _change(corrected(guess), guess.points[:, 0], guess.period)
    return np.inf


def closing_period(mu: float, state: Array, period: float) -> float:
    """The period near this one at which the state's orbit closes, if it does so far better there; or else this one."""
    flow, best, reach = Flow(ELLIPTIC, {"mu": mu, "e": 0.0}), period, _NEAR * period
    if period > _LONGEST or (stated := _gap(guess := _guess(mu, state, period))) < _EXACT * guess.size:
        return period
    for _ in range(_ZOOMS):
        periods, start = best + np.linspace(-reach, reach, _SAMPLES), np.repeat(state[:, None], _SAMPLES, 1)
        ahead, behind = (flow.image(start, np.zeros((1, 1)), side * periods / 2)[:3] for side in (1, -1))
        best = float(periods[np.nan_to_num(np.linalg.norm(ahead - behind, axis=0), nan=np.inf).argmin()])
        reach *= 2 / (_SAMPLES - 1)
    return best if _BETTER * _gap(_guess(mu, state, best)) < stated else period


def likeliest_period(mu: float, state: Array, period: float) -> float:
    """The closing period, if the state is clearly the more exact of the two. A rough one may close anywhere by luck."""
    own = closing_period(mu, state, period)
    if own == period or _correction(_guess(mu, state, own)) < max(_ROUNDED, abs(own / period - 1) / _CLEARLY):
        return own
    return period


def is_closed(mu: float, state: Array, period: float, *, roughly: bool = False) -> bool:
    return _correction(_guess(mu, state, period)) < (_NEAR if roughly else _CLOSED)


def require_frame(mu: float, numbers: Array, period: float, frame: str, whose: str, cures: dict[str, str]) -> None:
    """Raise InputError if the numbers are periodic in another frame, and not in this one.

    `cures` says, by the name of the true frame, what the user can do other than write the numbers anew.
    """
    if abs(numbers[:3]).max() > _FARTHEST:
        raise InputError(f"{whose} seems to be in km. Its unit must be the distance between the primaries")
    stated = _guess(mu, in_paper_frame(numbers, frame), period)
    if _gap(stated) < _CLOSED * stated.size:
        return
    readings = {name: in_paper_frame(numbers, name) for name in FRAMES if name != frame} | {
        f"a frame with {_AT_PLUS_MU} and velocities": from_jpl(_HALF_TURN * numbers),
        f"a frame with {_AT_MINUS_MU} and momenta": _HALF_TURN * numbers,
    }
    for name, state in readings.items():
        guess = _guess(mu, state, period)
        if _gap(guess) < _gap(stated) and _correction(guess) < min(_NEAR, _correction(stated) / _BETTER):
            anew = ",".join(f"{value + 0.0:.15g}" for value in (to_jpl(state) if frame == "jpl" else state))
            raise InputError(
                f"{whose} is in the wrong frame. It is read in {FRAMES[frame]}, but it is periodic in "
                f"{FRAMES.get(name, name)}. {cures.get(name, 'Write it')} as {anew}"
            )


def slip_in(mu: float, state: Array, period: float, units: Units, change: float = np.inf) -> str:
    """Which slip would explain an orbit that does not close, or that is corrected by the share `change`, if any."""
    guesses = {}
    if period < _LONGEST:
        others = [name for name in SYSTEMS if name != system_with(mu) and change > _ROUGH]
        guesses = {
            f"it is an orbit of {name}, and not of mu = {mu:.6g}": _guess(SYSTEMS[name].mu, state, period)
            for name in others
        }
        guesses["the period is half of the orbit's: double it"] = _guess(mu, state, 2 * period)
        guesses["the period is twice the orbit's: halve it"] = _guess(mu, state, period / 2)
    if (unit := units.completed(mu).days(1.0)) and period / unit < _LONGEST:
        slip = f"the period seems to be in days: write {period:.15g}d, or in a table {period / unit:.6g}"
        guesses[slip] = _guess(mu, state, closing_period(mu, state, period / unit))
    if not guesses:
        return ""
    slip, guess = min(guesses.items(), key=lambda reading: _gap(reading[1]))
    return slip if _gap(guess) < guess.size / 2 and _correction(guess) < min(_NEAR, change / 2) else ""


def _refuse_many_turns(mu: float, state: Array, period: float) -> None:
    """A long period is costly to correct, and hopeless if it is some arbitrary time along a short orbit."""
    if period <= _LONGEST:
        return
    times = np.linspace(0, min(_LONGEST, period / MANY_TURNS), _SCAN + 1)[1:]
    starts = np.repeat(state[:, None], _SCAN, 1)
    places = Flow(ELLIPTIC, {"mu": mu, "e": 0.0}).image(starts, np.zeros((1, 1)), times)[:3]
    distances = np.linalg.norm(places - state[:3, None], axis=0)
    returns = distances < _ROUGH * np.maximum.accumulate(distances)
    dips = np.flatnonzero(returns[1:-1] & (distances[1:-1] < distances[:-2]) & (distances[1:-1] <= distances[2:])) + 1
    for time in times[dips[:_RETURNS]]:
        own = closing_period(mu, state, time)
        if is_closed(mu, state, own, roughly=True) and _gap(whole := _guess(mu, state, period)) > _CLOSED * whole.size:
            raise InputError(f"{_NOT_NEAR}: the state's orbit closes after {own:.6g}, so give that and not {period:g}")


def _best_orbit(rough: RoughOrbit) -> Orbit:
    """Newton's method from the guess itself comes first. A better orbit is looked for if it ends far from there."""
    try:
        direct = orbit_through(rough.model, rough.parameters, rough.state, rough.period)
    except InputError:
        if rough.period > _LONGEST or (found := rough.nearest()) is None or rough.misfit(found) > _NEAR:
            raise
        return found
    if rough.misfit(direct) < _ROUNDED:
        return rough.keeping_what_was_meant(direct) or direct
    if rough.period > _LONGEST or (found := rough.nearest()) is None:
        return direct
    return found if rough.misfit(found) < min(_NEAR, rough.misfit(direct) / 2) else direct


def orbit_near(model: Model, parameters: dict[str, float], state: Array, period: float, units: Units) -> Orbit:
    """Raises InputError if there is none. From a bad guess, Newton's method may well find an orbit somewhere else."""
    mu, change = parameters["mu"], np.inf
    _refuse_many_turns(mu, state, period)
    try:
        orbit = _best_orbit(RoughOrbit(model, parameters, state, period))
        if (change := _change(orbit, state, period / max(1, round(period / orbit.period)))) < _NEAR:
            return orbit
        to_a_primary = min(dist(state[:3], (x, 0, 0)) for x in (mu, mu - 1))
        if dist(orbit.points[:3, 0], state[:3]) > max(to_a_primary, hill_radius(mu) / 2):
            change = np.inf
    except InputError:
        if not (slip := slip_in(mu, state, period, units)):
            raise
        raise InputError(f"{_NOT_NEAR}: {slip}") from None
    if (slip := slip_in(mu, state, period, units, change)) or change == np.inf:
        raise InputError(f"{_NOT_NEAR}: {slip or 'the one that they lead to is far away'}")
    return orbit
