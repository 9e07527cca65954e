"""The collinear libration points of the circular problem, and the families of orbits around them."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from hpctori.arrays import TWO_PI, Array
from hpctori.errors import Failure, InputError
from hpctori.families.orbit_family import (
    between,
    centre_modes,
    crossings,
    family,
    half_traces,
    lyapunov_start,
    with_rotation,
)
from hpctori.families.orbits import Orbit, corrected, on_plane
from hpctori.flow.fields import Fields
from hpctori.models.model import Model

_VERTICAL = [2, 5]


def _inside(low: float, high: float) -> str:
    """Rounded inward, so that all of it is valid."""
    return f"{np.ceil(1e6 * low) / 1e6:g} < rho < {np.floor(1e6 * high) / 1e6:g}"


class LibrationPoint:
    """L1 or L2 of a model that is the circular three-body problem at these parameters."""

    def __init__(self, model: Model, parameters: dict[str, float], name: str) -> None:
        self.model, self.parameters, self.name = model, parameters, name
        fields, mu = Fields(model, parameters), parameters["mu"]
        side = 1 if name == "L1" else -1

        def at_rest(distance: float) -> Array:
            x = mu - 1 + side * distance
            return np.array([x, 0, 0, 0, x, 0])

        hill = (mu / 3) ** (1 / 3)
        self.distance: float = brentq(
            lambda r: fields.vector_field(at_rest(r)[:, None])[3, 0], hill / 2, 1.5 * hill, xtol=1e-16
        )
        self.state = at_rest(self.distance)
        self.vertical_mode, self.planar_mode = sorted(
            centre_modes(fields, self.state), key=lambda mode: -abs(mode[1][2])
        )

    def _lyapunov(self, mode: tuple[float, Array]) -> Iterator[Orbit]:
        first, outward = lyapunov_start(self.model, self.parameters, self.state, mode, 2e-3 * self.distance)
        return family(first, outward, 0.02 * self.distance, 0.25 * self.distance)

    def planar_orbits(self) -> Iterator[Orbit]:
        return self._lyapunov(self.planar_mode)

    @cached_property
    def vertical_orbits(self) -> list[Orbit]:
        """The vertical Lyapunov family, while it has an elliptic pair."""
        orbits: list[Orbit] = []
        for orbit in self._lyapunov(self.vertical_mode):
            orbits.append(orbit)
            if orbit.rho is None:
                break
        return orbits

    def _with_peak(self) -> list[Orbit]:
        """The vertical orbits, with the one of greatest rho in place of its nearest neighbour."""
        orbits = self.vertical_orbits
        top = int(np.argmin([half_traces(orbit)[0] for orbit in orbits]))
        if not 0 < top < len(orbits) - 1:
            return orbits
        ends = orbits[top - 1], orbits[top + 1]
        peak = minimize_scalar(lambda s: half_traces(between(*ends, s))[0], bounds=(0, 1), options={"xatol": 1e-4})
        return [*orbits[:top], between(*ends, peak.x), *orbits[top + 1 :]]

    def lissajous_ends(self, rho: float) -> tuple[Orbit, Orbit]:
        """The two vertical orbits with this normal rotation number, the shorter period first."""
        orbits = self.vertical_orbits
        if rho >= max(orbit.rho or 0 for orbit in orbits):
            orbits = self._with_peak()
        found = list(crossings(orbits, with_rotation(rho))) if 0 < rho < 0.5 else []
        if len(found) < 2:
            known = [orbit.rho for orbit in self._with_peak() if orbit.rho is not None]
            raise InputError(
                f"rho = {rho:.10g} has no row of Lissajous tori at {self.name}: a row joins two vertical orbits "
                f"with that rotation number, which exist for {_inside(known[0], max(known))}"
            )
        return found[0], found[1]

    @cached_property
    def halo_bifurcation(self) -> Orbit:
        """The first planar Lyapunov orbit whose vertical multipliers reach 1."""

        def vertical_trace(orbit: Orbit) -> float:
            blocks = orbit.transitions[::-1][:, _VERTICAL][:, :, _VERTICAL]
            return float(np.trace(np.linalg.multi_dot(list(blocks)))) - 2

        for orbit in crossings(self.planar_orbits(), vertical_trace):
            return orbit
        raise Failure("no-convergence", f"the planar family at {self.name} was lost before its halo bifurcation")

    def halo_orbits(self, branch: str) -> list[Orbit]:
        """The halo family while it has an elliptic and a hyperbolic pair. Northern orbits reach furthest up."""
        orbits = self._northern_halos
        if branch == "north":
            return orbits
        mirror = np.array(self.model.reflection)[:, None]
        return [Orbit(self.model, self.parameters, mirror * orbit.points, orbit.period) for orbit in orbits]

    @cached_property
    def _northern_halos(self) -> list[Orbit]:
        planar = self.halo_bifurcation
        blocks = planar.transitions[:, _VERTICAL][:, :, _VERTICAL]
        lift = np.zeros_like(planar.points)
        lift[_VERTICAL, 0] = np.linalg.svd(np.linalg.multi_dot(list(blocks[::-1])) - np.eye(2))[2][-1]
        for i, block in enumerate(blocks[:-1]):
            lift[_VERTICAL, i + 1] = block @ lift[_VERTICAL, i]
        lift *= np.sign(lift[2].max() + lift[2].min())
        upward = np.append(lift.T, 0.0) / np.linalg.norm(lift)
        guess = planar.unknowns + 0.01 * self.distance * upward
        first = corrected(planar.at(guess), on_plane(guess, upward))
        orbits: list[Orbit] = []
        for orbit in family(first, upward, 0.03 * self.distance, 0.15 * self.distance):
            orbits.append(orbit)
            if orbit.rho is None or not orbit.hyperbolic_modes():
                break
        return orbits

    def halo(self, rho: float, branch: str) -> Orbit:
        """The first halo orbit with this normal rotation number."""
        orbits = self.halo_orbits(branch)
        for orbit in crossings(orbits, with_rotation(rho)) if 0 < rho < 0.5 else ():
            return orbit
        # The last orbit is past the end of the elliptic pair, and counts for the rho at which that ends.
        known = np.arccos(np.clip([half_traces(orbit)[0] for orbit in orbits], -1, 1)) / TWO_PI
        raise InputError(
            f"no halo orbit at {self.name} has rho = {rho:.10g}; the valid range is {_inside(known.min(), known.max())}"
        )
