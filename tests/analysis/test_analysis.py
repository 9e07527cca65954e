import io
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.spatial import KDTree

import hpctori
from hpctori.flow.fields import Fields
from hpctori.models.systems import SYSTEMS
from tests.support.physics import TO_JPL, flow, integrate, jpl_rates
from tests.support.sky import mission
from tests.support.studies import RHO


def test_a_circular_section_lies_on_the_plane_and_the_energy_level(circular):
    states = hpctori.section(circular).states
    assert len(states) == pytest.approx(512, abs=2)
    assert abs(states[:, 2]).max() < 1e-13 < states[:, 5].min()
    assert abs(Fields(circular.model, circular.parameters).energy(states.T) - circular.energy).max() < 1e-10


def test_another_plane(lifted):
    states = hpctori.section(lifted, "x2=0.001,down", 50).states
    assert len(states) > 10
    assert abs(states[:, 1] - 0.001).max() < 1e-13
    assert (states[:, 4] - states[:, 0] < 0).all()


def test_bands_narrow_to_the_circular_curve(circular):
    curve = KDTree(hpctori.section(circular, count=16384).states[:, :2])
    widths = [
        curve.query(hpctori.section(hpctori.continue_torus(circular, {"e": e}), count=256).states[:, :2])[0].max()
        for e in (0.016, 0.004)
    ]
    assert widths[0] / widths[1] == pytest.approx(4, rel=0.15)


@pytest.mark.parametrize(("kind", "sign"), [("unstable", 1), ("stable", -1)])
def test_a_whisker_meets_the_torus_at_the_rate_of_the_multiplier(lifted, kind, sign):
    whisker = hpctori.manifold(lifted, kind, time=lifted.period, offset=1e-8, count=4)
    theta, phi = whisker.theta[:, 0] + sign * lifted.rho, whisker.phi[:, 0] + sign * lifted.period / (2 * np.pi)
    distances = np.linalg.norm(whisker.states[:, -1] - lifted.at(theta, whisker.tau, phi), axis=1)
    lengths = np.linalg.norm(lifted.bundles_at(theta, whisker.tau, phi)[sign < 0], axis=1)
    np.testing.assert_allclose(distances / (1e-8 * lengths), lifted.multiplier, rtol=5e-3)


def test_a_whisker_ends_on_its_plane(lifted):
    whisker = hpctori.manifold(lifted, plane="x1=-0.998", time=10, count=4)
    assert 0 < whisker.on_plane.sum() < 8
    for times, states, phi in zip(
        *(a[whisker.on_plane] for a in (whisker.times, whisker.states, whisker.phi)), strict=True
    ):
        last = np.nanargmax(times)
        assert states[last, 0] == pytest.approx(-0.998, abs=1e-13)
        end = flow(
            states[last - 5], 2 * np.pi * phi[0] + times[last - 5], times[last] - times[last - 5], **lifted.parameters
        )
        np.testing.assert_allclose(end, states[last], atol=1e-11)


def exported(cli, family, frame, *options):
    cli(
        "export",
        family.path,
        "--torus",
        1,
        "--trajectory",
        "--frame",
        frame,
        "--theta",
        0.3,
        *options,
        "--force",
        "-o",
        "path.csv",
    )
    lines = Path("path.csv").read_text().splitlines(keepends=True)
    assert any(line.startswith(f"# frame: {frame}") for line in lines)
    assert any(line.startswith("# units:") for line in lines)
    return np.loadtxt(io.StringIO("".join(line for line in lines if line[0] != "#")), delimiter=",", skiprows=1)


def test_trajectories_agree_with_scipy_in_the_rotating_frames(cli, family):
    values = family.torus(1).parameters
    rows = exported(cli, family, "paper")
    np.testing.assert_allclose(flow(rows[0, 1:], 0, rows[-1, 0], **values), rows[-1, 1:], atol=2e-7)
    rows = exported(cli, family, "jpl", "--span", 3600, "--points", 1001)[-2:]
    np.testing.assert_allclose(
        integrate(jpl_rates, rows[:, 0], rows[0, 1:], args=tuple(values.values())).y[:, -1], rows[1, 1:], atol=2e-7
    )


def test_a_trajectory_in_km_obeys_newton(cli, family):
    system = SYSTEMS["sun-earth"]
    mu, e, axis = system.mu, system.eccentricity, system.semi_major_axis

    def rates(seconds, state):
        mean = system.mean_motion * seconds
        anomaly = brentq(lambda u: u - e * np.sin(u) - mean, mean - 1, mean + 1, xtol=1e-15)
        earth = axis * np.array([np.cos(anomaly) - e, np.sqrt(1 - e**2) * np.sin(anomaly), 0])
        offsets = ((1 - mu, -mu * earth - state[:3]), (mu, (1 - mu) * earth - state[:3]))
        return np.append(state[3:], system.gravity * sum(mass * d / np.linalg.norm(d) ** 3 for mass, d in offsets))

    inertial, rotating = (
        exported(cli, family, frame, "--span", 430, "--points", 3)[1:] for frame in ("inertial", "km")
    )
    assert inertial[:, 0] == pytest.approx([215, 430])
    end = integrate(rates, inertial[:, 0] * 86400, inertial[0, 1:7]).y[:, -1]
    assert (abs(end - inertial[1, 1:7]) < [30] * 3 + [1e-5] * 3).all()

    _, x, y, z, vx, vy, vz, anomaly = rotating[1]
    turning, turn = system.mean_motion * (1 + e * np.cos(anomaly)) ** 2 / (1 - e**2) ** 1.5, np.exp(1j * anomaly)
    place, speed = complex(x, y) * turn, complex(vx - turning * y, vy + turning * x) * turn
    assert [place.real, place.imag, z, speed.real, speed.imag, vz] == pytest.approx(inertial[1, 1:7])


def test_resonance_curves_pass_through_resonant_tori(tmp_path):
    result = hpctori.run({"system": {"mu": 3.040357143e-6}, "family": {"rho": [RHO], "tori": 12}}, tmp_path)
    kappa, ((energy, rho),) = next(iter(hpctori.resonance_curves(result).items()))
    period = -2 * np.pi * (kappa[0] * rho + kappa[1]) / kappa[2]
    assert hpctori.compute_torus(mu=3.040357143e-6, rho=rho, period=period).energy == pytest.approx(energy, abs=1e-8)


def test_a_whisker_ends_where_it_hits_the_earth_and_says_where_it_started(cli):
    (torus := mission("jwst")).save("jwst.h5")
    warning = cli("export", "jwst.h5", "--manifold", "stable", "--count", 200, "-o", "w.npz").err
    table, mu, e = np.load("w.npz"), torus.parameters["mu"], torus.parameters["e"]
    states = np.column_stack([table[name] for name in ("x1", "x2", "x3", "p1", "p2", "p3")])
    anomaly, last = 2 * np.pi * table["phi1_turns"], np.flatnonzero(np.diff(table["trajectory"], append=-1))

    def km_from_the_earth(state, anomaly):
        return (
            np.linalg.norm(state[..., :3] - [mu - 1, 0, 0], axis=-1)
            * 149_597_871
            * (1 - e**2)
            / (1 + e * np.cos(anomaly))
        )

    hits = last[table["hit"][last] == 1]
    assert f"{len(hits)} of 400 trajectories hit the Earth" in warning and len(hits) > 5
    np.testing.assert_allclose(km_from_the_earth(states[hits], anomaly[hits]), 6371, atol=10)
    # No other one dips under the surface between its two samples that are nearest to it.
    distances = np.where(table["hit"] == 0, km_from_the_earth(states, anomaly), np.inf)
    for row in np.setdiff1d(np.argsort(distances)[:12], last):
        step = table["t"][row + 1] - table["t"][row]
        for end in (anomaly[row] + step, anomaly[row] - step):
            path = integrate(jpl_rates, (anomaly[row], end), TO_JPL @ states[row], args=(mu, e))
            assert km_from_the_earth(np.linalg.solve(TO_JPL, path.y).T, path.t).min() > 6371
    first = np.append(0, last[:-1] + 1)
    starts = torus.at(*(table[f"start_{name}_turns"][first] for name in ("theta1", "tau", "phi1")))
    np.testing.assert_allclose(states[first], starts, atol=3e-6)
