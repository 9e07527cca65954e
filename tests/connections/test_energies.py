"""Orbits that are meant to share their energy."""

import re
import shlex

import pytest

import hpctori

MU = 7.802e-5
# Both have the Jacobi constant 3.0065, and neither quite closes.
ORBITS = {
    "L2": ([1.022851960426745, 0, 0, 0, 0.039327988046747, 0], 3.181963172624672),
    "L1": ([0.966219738362142, 0, 0, 0, 0.036117254575734, 0], 3.075183533429036),
}


@pytest.mark.parametrize("point", ORBITS)
def test_a_corrected_state_keeps_its_jacobi_constant(point):
    state, period = ORBITS[point]
    assert hpctori.find_orbit(mu=MU, state=state, orbit_period=period)["jacobi"] == pytest.approx(3.0065, abs=1e-12)


def test_or_else_a_coordinate_that_is_rounder():
    state, period = ORBITS["L2"]
    found = hpctori.find_orbit(mu=MU, state=[1.022852, *state[1:]], orbit_period=period)
    assert found["state"][0] == pytest.approx(1.022852, abs=1e-12)


@pytest.mark.parametrize(
    ("origin", "destination"),
    [
        ("--family lyapunov --amplitude 0 --jacobi 3.1", "--family lyapunov --amplitude 0 --jacobi 3.100001"),
        ("--rho 0.054715 --energy -1.565", "--rho 0.06269 --energy -1.565001"),
    ],
)
def test_connect_gives_the_request_that_makes_them_share_it(cli, origin, destination):
    for name, flags in (("a.h5", f"--point L1 {origin}"), ("b.h5", f"--point L2 {destination}")):
        cli("torus", "--system", "earth-moon", "--eccentricity", 0, *flags.split(), "-o", name)
    refusal = cli("connect", "a.h5", "b.h5", "--plane", "x1=-0.9878", "-o", "c.csv", status=2).err
    cli(*shlex.split(re.search("`hpctori (torus .*)`", refusal)[1]), "-o", "c.h5")
    first, old, new = (hpctori.load(name).torus() for name in ("a.h5", "b.h5", "c.h5"))
    assert new.energy == pytest.approx(first.energy, abs=1e-11)
    assert new.period == pytest.approx(old.period, rel=1e-4)
