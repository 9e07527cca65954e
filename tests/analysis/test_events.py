"""Events on a path, against scipy's on the same trajectory."""

from dataclasses import replace

import numpy as np
import pytest

from hpctori.flow.maps import Flow
from hpctori.models.systems import Units
from hpctori.models.three_body import ELLIPTIC
from hpctori.paths.events import Periapsis, Surface, along, least_distance
from hpctori.paths.path import Moments, paths_from
from tests.support.physics import TO_JPL, integrate, jpl_rates

MU, E = 0.01215, 0.2
PARAMETERS = {"mu": MU, "e": E}


def test_periapses_and_surfaces_agree_with_scipys_in_a_frame_that_pulsates():
    state, (moon, _) = (
        np.array([MU - 1.04, 0, 0.01, 0, MU - 1.28, 0.05]),
        ELLIPTIC.primaries.bodies(PARAMETERS, Units()),
    )
    start = Moments(Flow(ELLIPTIC, PARAMETERS), state[:, None], np.array([[0.1]]), np.array([0.2 * np.pi]))
    (path,) = paths_from(start, np.array([1.0]), 1.0)
    exact = integrate(jpl_rates, path.times[[0, -1]], TO_JPL @ state, args=(MU, E), dense_output=True).sol

    def distance(time):
        return np.linalg.norm(exact(time)[:3].T - [1 - MU, 0, 0], axis=-1) * (1 - E**2) / (1 + E * np.cos(time))

    times = np.linspace(*path.times[[0, -1]], 200_001)
    distances = distance(times)
    dips = 1 + np.flatnonzero((distances[1:-1] < distances[:-2]) & (distances[1:-1] < distances[2:]))
    assert len(dips) > 2
    assert np.sort(along(path, Periapsis(moon)).times) == pytest.approx(times[dips], abs=5e-6)
    assert least_distance(path, moon) == pytest.approx(distances.min(), rel=1e-5)

    landings = along(path, Surface(replace(moon, radius=0.02), direction=-1)).times
    assert len(landings) == ((distances[:-1] > 0.02) & (distances[1:] < 0.02)).sum() > 2
    assert distance(landings) == pytest.approx(0.02, rel=1e-7)
