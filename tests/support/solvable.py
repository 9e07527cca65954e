"""Models whose tori are known exactly.

Oscillators of action I[a] turn at SPEEDS[a] + TWISTS[a] I[a], and a saddle grows at the rate 1 + I[0]. All of it
is seen from an origin that the external angles move about. In place of the saddle there may be a further
oscillator, or a focus: a saddle of two degrees of freedom that also turns, at the speed SPIN.
"""

import heyoka as hy
import numpy as np

import hpctori

SPEEDS, TWISTS = (1.7, 2.237, 3.91), (0.8, -0.5, 0.6)
SPIN = 0.61
FREQUENCIES = (0.7548776662466927, 1.324717957244746)


def origin(degrees, angles, size, sin=np.sin):
    return [size * sum(sin(angle + i + j) for j, angle in enumerate(angles)) for i in range(degrees)]


def solvable(degrees, external, normal="saddle"):
    oscillators = degrees - {"centre": 0, "saddle": 1, "focus": 2}[normal]

    def hamiltonian(state, angles, parameters):
        x, p = state[:degrees], state[degrees:]
        x = [a - b for a, b in zip(x, origin(degrees, angles, parameters["size"], hy.sin), strict=True)]
        actions = [(a**2 + b**2) / 2 for a, b in zip(x[:oscillators], p[:oscillators], strict=True)]
        energy = sum(w * i + b * i**2 / 2 for w, b, i in zip(SPEEDS, TWISTS, actions, strict=False))
        drift = sum(
            FREQUENCIES[j] * hy.cos(angle + i + j) * p[i] for i in range(degrees) for j, angle in enumerate(angles)
        )
        energy += (1 + actions[0]) * sum(x[i] * p[i] for i in range(oscillators, degrees))
        if normal == "focus":
            energy += SPIN * (x[-2] * p[-1] - x[-1] * p[-2])
        return energy + parameters["size"] * drift

    return hpctori.Model("solvable", hamiltonian, degrees, {"size": 0.05}, FREQUENCIES[:external], ["size"])


def assert_exact(torus):
    n, external, random = torus.model.degrees, len(torus.model.frequencies), np.random.default_rng(0)
    angles = random.random((len(torus.grid), 50))
    points = torus.points_at(angles, random.random(50))
    points[:n] -= np.reshape(origin(n, 2 * np.pi * angles[n - 2 :], torus.parameters["size"] * bool(external)), (n, -1))
    assert abs(points[[n - 1, -1]]).max() < 1e-8
    actions = (points[: n - 1] ** 2 + points[n:-1] ** 2) / 2
    assert np.ptp(actions, axis=1).max() < 1e-8
    speeds = np.array(SPEEDS[: n - 1]) + np.array(TWISTS[: n - 1]) * actions[:, 0]
    assert abs(torus.period * speeds[0] - 2 * np.pi) < 1e-7
    turns = speeds[1:] / speeds[0]
    np.testing.assert_allclose(np.atleast_1d(torus.rho), np.sort(abs(turns - np.rint(turns))), atol=1e-7)
    assert abs(np.log(torus.multiplier) - torus.period * (1 + actions[0, 0])) < 1e-6
