"""Named pairs of primaries, and the kilometres and seconds in a model's units."""

import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from math import log
from typing import Any

from hpctori.models.three_body import SUN_EARTH_ECCENTRICITY, SUN_EARTH_MU

# The range that a user or a catalogue may state for a unit, in km or in seconds.
LEAST_UNIT, GREATEST_UNIT = 1e-6, 1e15

_AU = 149_597_870.7
_GM_SUN = 1.32712440041e11


@dataclass(frozen=True)
class System:
    mu: float
    eccentricity: float
    semi_major_axis: float  # km
    gravity: float  # G (m1 + m2), in km^3/s^2

    @property
    def mean_motion(self) -> float:
        """In radians per second."""
        return float((self.gravity / self.semi_major_axis**3) ** 0.5)


def _planet(mu: float, eccentricity: float, axis: float) -> System:
    return System(mu, eccentricity, axis * _AU, _GM_SUN / (1 - mu))


# Orbits of the planets: JPL's approximate Keplerian elements for 1800 to 2050. Masses include the moons.
SYSTEMS = {
    "sun-earth": _planet(SUN_EARTH_MU, SUN_EARTH_ECCENTRICITY, 1.00000261),
    "earth-moon": System(0.01215058560962404, 0.0549, 384_400.0, 403_503.2355),
    "sun-venus": _planet(1 / (1 + 408_523.72), 0.00677672, 0.72333566),
    "sun-mars": _planet(1 / (1 + 3_098_703.59), 0.09339410, 1.52371034),
    "sun-jupiter": _planet(1 / (1 + 1047.348644), 0.04838624, 5.20288700),
    "sun-saturn": _planet(1 / (1 + 3497.9018), 0.05386179, 9.53667594),
}


def system_called(text: str) -> str | None:
    """The name of the two bodies in either order, as in 'Earth Sun'."""
    bodies = sorted(re.findall(r"[^\W_]+", text.lower()))
    return next((name for name in SYSTEMS if sorted(name.split("-")) == bodies), None)


def system_with(mu: float) -> str | None:
    # Published mass ratios of one system differ by up to half a percent.
    return next((name for name, system in SYSTEMS.items() if mu > 0 and abs(log(system.mu / mu)) < 0.01), None)


@dataclass(frozen=True)
class Scale:
    length_km: float  # the semi-major axis of the primaries
    time_s: float  # in which their mean anomaly grows by a radian
    source: str


@dataclass(frozen=True)
class Units:
    """The units of length and time that the user, or the catalogue of an orbit, has stated. Either may be unknown."""

    length_km: float | None = None
    time_s: float | None = None

    @classmethod
    def in_config(cls, config: Mapping[str, Any]) -> "Units":
        return cls(config["system"].get("length_km"), config["system"].get("time_s"))

    def as_keys(self) -> dict[str, float]:
        return {name: value for name, value in asdict(self).items() if value is not None}

    def updated(self, other: "Units") -> "Units":
        """If both units were known and only one is changed, the other follows, so that the masses stay."""
        if self.length_km and self.time_s and len(other.as_keys()) == 1:
            longer = (
                other.length_km / self.length_km if other.length_km else ((other.time_s or 0) / self.time_s) ** (2 / 3)
            )
            return Units(other.length_km or self.length_km * longer, other.time_s or self.time_s * longer**1.5)
        return Units(**self.as_keys() | other.as_keys())

    def scale(self, mu: float) -> Scale | None:
        """What is not stated comes from the named system of this mass ratio, by Kepler's third law."""
        if self.length_km and self.time_s:
            return Scale(self.length_km, self.time_s, "units as stated by the catalogue or the user")
        if (name := system_with(mu)) is None:
            return None
        system = SYSTEMS[name]
        if self.time_s:
            length = (system.gravity * self.time_s**2) ** (1 / 3)
            return Scale(length, self.time_s, f"{name} with the unit of time stated by the catalogue or the user")
        length = self.length_km or system.semi_major_axis
        stated = " with the unit of length stated by the catalogue or the user" * bool(self.length_km)
        return Scale(length, (length / system.semi_major_axis) ** 1.5 / system.mean_motion, name + stated)
