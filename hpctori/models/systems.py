"""Named pairs of primaries."""

from dataclasses import dataclass

from hpctori.models.three_body import SUN_EARTH_ECCENTRICITY, SUN_EARTH_MU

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
