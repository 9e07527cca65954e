"""Describing a periodic orbit."""

from pathlib import Path

from hpctori import progress
from hpctori.flow.cache import prepare_compiler
from hpctori.models.three_body import ELLIPTIC
from hpctori.orbits.catalogue import read_orbit
from hpctori.orbits.orbit import orbit_through


def describe(catalogue: Path, row: int) -> dict[str, float | None]:
    """The figures of a catalogue's orbit, after it has been corrected. `rho` is None without an elliptic pair."""
    given = read_orbit(catalogue, row)
    prepare_compiler()
    with progress.displayed("correcting the orbit"):
        orbit = orbit_through(ELLIPTIC, {"mu": given.mu, "e": 0.0}, given.state, given.period)
    return {
        "mu": given.mu,
        "period": orbit.period,
        "jacobi": -2 * orbit.energy,
        "stability": orbit.stability,
        "rho": orbit.rho,
    }
