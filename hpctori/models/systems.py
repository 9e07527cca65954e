"""Named pairs of primaries, and the kilometres and seconds in a model's units."""

import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from math import isclose, tau
from typing import Any, NamedTuple

from hpctori.errors import InputError, if_offered, option, option_or_key
from hpctori.inputs.quantities import DAY_S, LENGTH, SPEED, TIME, Dimension, has_unit

# The range that a user or a catalogue may state for a unit, in km or in seconds.
LEAST_UNIT, GREATEST_UNIT = 1e-6, 1e15

SUN_EARTH_MU = 3.040357143e-6
SUN_EARTH_ECCENTRICITY = 0.01671123
_AU = 149_597_870.7
_GM_SUN = 1.32712440041e11


@dataclass(frozen=True)
class System:
    mu: float
    eccentricity: float
    semi_major_axis: float  # km
    gravity: float  # G (m1 + m2), in km^3/s^2
    radius: float  # of the small primary, in km
    other_mu: float | None = None  # a value in common use that is over 1% from ours

    @property
    def mean_motion(self) -> float:
        """In radians per second."""
        return float((self.gravity / self.semi_major_axis**3) ** 0.5)


def _planet(mu: float, eccentricity: float, axis: float, radius: float, other_mu: float | None = None) -> System:
    return System(mu, eccentricity, axis * _AU, _GM_SUN / (1 - mu), radius, other_mu)


def _moon(
    mu: float, eccentricity: float, axis: float, days: float, radius: float, other_mu: float | None = None
) -> System:
    """Its gravity is that which gives the observed period. An oblate planet pulls harder than its mass alone would."""
    return System(mu, eccentricity, axis, axis**3 * (tau / (days * DAY_S)) ** 2, radius, other_mu)


def _share(small: float, large: float) -> float:
    return small / (small + large)


# docs/conventions.md names the source of each figure. The mass of a planet includes its moons.
SYSTEMS = {
    "sun-earth": _planet(SUN_EARTH_MU, SUN_EARTH_ECCENTRICITY, 1.00000261, 6371.0, other_mu=3.00348e-6),
    "earth-moon": System(0.01215058560962404, 0.0549, 384_400.0, 403_503.2355, 1737.4),
    "sun-mercury": _planet(_share(22_031.8685514, _GM_SUN), 0.20563593, 0.38709927, 2439.4),
    "sun-venus": _planet(1 / (1 + 408_523.72), 0.00677672, 0.72333566, 6051.8),
    "sun-mars": _planet(1 / (1 + 3_098_703.59), 0.09339410, 1.52371034, 3389.5),
    "sun-jupiter": _planet(1 / (1 + 1047.348644), 0.04838624, 5.20288700, 69_911.0),
    "sun-saturn": _planet(1 / (1 + 3497.9018), 0.05386179, 9.53667594, 58_232.0),
    "mars-phobos": _moon(1.611081404409632e-8, 0.0151, 9376.0, 0.31891023, 11.08, other_mu=1.65487e-8),
    "jupiter-europa": _moon(2.52801752854e-5, 0.0094, 671_100.0, 3.551181041, 1560.8),
    "jupiter-ganymede": _moon(_share(9887.83275272, 126_686_531.9), 0.0013, 1_070_400.0, 7.15455296, 2631.2),
    "saturn-enceladus": _moon(1.901109735892602e-7, 0.005, 238_400.0, 1.370218, 252.1),
    "saturn-titan": _moon(2.366393158331484e-4, 0.029, 1_221_900.0, 15.945448, 2574.76),
    "pluto-charon": _moon(_share(105.87998886, 869.61381776), 0.0, 19_600.0, 6.387222, 606.0),
}


def system_called(text: str) -> str | None:
    """The name of the two bodies in either order, as in 'Earth Sun'."""
    bodies = sorted(re.findall(r"[^\W_]+", text.lower()))
    return next((name for name in SYSTEMS if sorted(name.split("-")) == bodies), None)


def system_with(mu: float) -> str | None:
    # Published mass ratios of one system differ by up to half a percent.
    for name, system in SYSTEMS.items():
        if any(isclose(known or -1, mu, rel_tol=0.01) for known in (system.mu, system.other_mu)):
            return name
    return None


@dataclass(frozen=True)
class Scale:
    length_km: float  # the semi-major axis of the primaries
    time_s: float  # in which their mean anomaly grows by a radian
    source: str


class _Composition(NamedTuple):
    base: str
    powers: Mapping[str, int]  # of the fields of `Units`


_UNITS_OF = {
    LENGTH.name: _Composition("km", {"length_km": 1}),
    TIME.name: _Composition("s", {"time_s": 1}),
    SPEED.name: _Composition("km/s", {"length_km": 1, "time_s": -1}),
}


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

    def completed(self, mu: float) -> "Units":
        scale = self.scale(mu)
        return Units(scale.length_km, scale.time_s) if scale else self

    def read(self, value: Any, dimension: Dimension, key: str) -> Any:
        """The value of a key or an option, in the model's units if it is text with a unit. Anything else stays."""
        if not has_unit(value):
            return value
        given, needs = option_or_key(key, value[:100]), _UNITS_OF[dimension.name]
        try:
            amount = dimension.read(value, needs.base)
        except ValueError as error:
            raise InputError(f"{given} {error}") from None
        for name, power in needs.powers.items():
            if (own := getattr(self, name)) is None:
                where = if_offered(name, option(name), f"{name} in [system]")
                what = name.partition("_")[0]
                raise InputError(f"{given} needs the unit of {what}, and this is no named system: give {where}")
            amount = amount / own if power > 0 else amount * own
        return amount

    def km(self, length: float) -> float | None:
        return None if self.length_km is None else length * self.length_km

    def days(self, time: float) -> float | None:
        return None if self.time_s is None else time * self.time_s / DAY_S

    def suit(self, mu: float) -> bool:
        """Whether they are about those of the named system of this mass ratio, and not of a twin of another size."""
        name, unit = system_with(mu), self.length_km
        return name is not None and unit is not None and isclose(unit, SYSTEMS[name].semi_major_axis, rel_tol=0.15)

    def altitude(self, mu: float, distance: float) -> float | None:
        """Over the small primary's mean surface, in km."""
        name, km = system_with(mu), self.km(distance)
        return km - SYSTEMS[name].radius if name and km is not None and self.suit(mu) else None

    def length_text(self, length: float, digits: int = 6) -> str:
        """As a user would write it: in km, if those are known."""
        km = self.km(length)
        return f"{length:.{digits}g}" if km is None else f"{float(f'{km:.{digits}g}'):.15g}km"

    def time_text(self, time: float, digits: int = 7) -> str:
        days = self.days(time)
        return f"{time:.{digits}g}" if days is None else f"{float(f'{days:.{digits}g}'):.15g}d"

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
        stated = " with the unit of length stated by the catalogue or the user" if self.length_km else ""
        return Scale(length, (length / system.semi_major_axis) ** 1.5 / system.mean_motion, name + stated)
