"""Tori around a periodic orbit that is given by a guess for one of its points and for its period."""

import numpy as np
from pydantic import Field

from hpctori.arrays import Array
from hpctori.families.by_amplitude import ByAmplitude
from hpctori.orbits.orbit import Orbit, orbit_through


class AroundOrbit(ByAmplitude):
    class Keys(ByAmplitude.Keys):
        state: list[float]
        orbit_period: float = Field(gt=0, le=1e4)

    keys: Keys

    def given_state(self) -> Array:
        return np.array(self.keys.state)

    def find_orbit(self) -> Orbit:
        return orbit_through(self.problem.model, self.problem.start, self.given_state(), self.keys.orbit_period)
