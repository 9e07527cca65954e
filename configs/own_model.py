"""A model of your own: Hill's problem, with a tide that pulses."""

import heyoka as hy

import hpctori


def hamiltonian(state, angles, parameters):
    x, y, z, px, py, pz = state
    kinetic = (px**2 + py**2 + pz**2) / 2 + y * px - x * py
    tide = (y**2 + z**2) / 2 - x**2
    pulse = parameters["pulse"] * hy.cos(angles[0]) * tide
    return kinetic + tide + pulse - 1 / hy.sqrt(x**2 + y**2 + z**2)


hill = hpctori.Model(
    "hill",
    hamiltonian,
    degrees=3,
    parameters={"pulse": 0.01},
    frequencies=[0.83],  # angles[0] grows at this rate, in radians per unit of time
    forcing=["pulse"],  # at pulse = 0 the model is autonomous
)
