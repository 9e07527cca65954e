"""Tori around a Lyapunov orbit, which is given by a guess for its equilibrium, by its mode and by its size."""

import numpy as np
from pydantic import Field, NonNegativeInt

from hpctori.errors import InputError
from hpctori.families.by_amplitude import ByAmplitude
from hpctori.flow.fields import Fields
from hpctori.numerics.arrays import Array
from hpctori.orbits.equilibria import centre_modes, equilibrium_near, lyapunov_orbit
from hpctori.orbits.orbit import Orbit


class AroundEquilibrium(ByAmplitude):
    class Keys(ByAmplitude.Keys):
        state: list[float]
        orbit_size: float = Field(gt=0)
        mode: NonNegativeInt = 0  # counted by rising frequency

    keys: Keys

    def given_state(self) -> Array:
        return np.array(self.keys.state)

    def find_orbit(self) -> Orbit:
        model, parameters, mode, size = self.problem.model, self.problem.start, self.keys.mode, self.keys.orbit_size
        fields = Fields(model, parameters)
        equilibrium = equilibrium_near(fields, self.given_state())
        modes = centre_modes(fields, equilibrium)
        if not modes:
            raise InputError(f"the equilibrium at {equilibrium.round(9).tolist()} has no centre mode, and so no orbits")
        if mode >= len(modes):
            raise InputError(f"mode = {mode}, but the equilibrium's centre modes are 0 to {len(modes) - 1}")
        if (orbit := lyapunov_orbit(model, parameters, equilibrium, modes[mode], size)) is None:
            raise InputError(f"the Lyapunov family of mode {mode} does not reach the size {size:g}")
        return orbit
