"""A verified torus with its bundles, which can be evaluated anywhere."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hpctori.arrays import Array
from hpctori.errors import InputError
from hpctori.flow.maps import Flow
from hpctori.fourier import interpolate
from hpctori.method.amplitude import amplitude_of
from hpctori.method.frame import complete
from hpctori.method.iterate import Iterate
from hpctori.models.model import Model


@dataclass(frozen=True, eq=False, repr=False)
class Torus:
    """A partially hyperbolic invariant torus.

    Angles are in turns. The generator has the internal angles theta (n - 2 of them) and the external
    angles phi. The generated torus has one more, tau, which goes once around in the flying time.
    Methods broadcast their angles against each other; where theta or phi stands for several angles, its
    last axis lists them.
    """

    iterate: Iterate
    torus_error: float
    bundle_error: float

    def __repr__(self) -> str:
        return (
            f"Torus({self.model.name}, {self.parameters}, rho={self.rho}, T={self.period:.9g}, "
            f"multiplier={self.multiplier:.9g}, grid={self.grid}, error={self.torus_error:.1e})"
        )

    @property
    def model(self) -> Model:
        return self.iterate.model

    @property
    def parameters(self) -> dict[str, float]:
        return dict(self.iterate.parameters)

    @property
    def rho(self) -> Any:
        """The rotation number, or a tuple of them unless n = 3."""
        rho = tuple(self.iterate.rho.tolist())
        return rho[0] if len(rho) == 1 else rho

    @property
    def period(self) -> float:
        """The flying time T."""
        return self.iterate.period

    @property
    def turns(self) -> Array:
        """(rho, alpha): how far each angle of the generator goes in the flying time."""
        return self.iterate.turns

    @property
    def multiplier(self) -> float:
        """The unstable multiplier over the flying time."""
        return float(self.iterate.rate**self.segments)

    @property
    def segments(self) -> int:
        return self.iterate.segments

    @property
    def grid(self) -> tuple[int, ...]:
        return self.iterate.grid.shape

    @property
    def energy(self) -> float:
        """The mean of the Hamiltonian, which is constant only on a torus of an autonomous model."""
        return self.iterate.energy()

    @property
    def amplitude(self) -> float:
        """The largest distance in position between a curve theta -> K[i](theta, phi) and its centre."""
        return amplitude_of(self.iterate)

    @cached_property
    def _fields(self) -> Array:
        """K, W and Ws on all the segments: (3, 2n, m, *grid)."""
        whole = self.iterate.unfolded()
        fields = np.concatenate([whole.points[None], whole.bundles])
        fields.flags.writeable = False
        return fields

    @property
    def K(self) -> Array:
        """The generator on its grid: (m, *grid, 2n)."""
        return np.moveaxis(self._fields[0], 0, -1)

    @property
    def W(self) -> Array:
        """The unstable bundle, shaped like K, with root-mean-square length 1."""
        return np.moveaxis(self._fields[1], 0, -1)

    @property
    def W_stable(self) -> Array:
        return np.moveaxis(self._fields[2], 0, -1)

    def _angles(self, theta: ArrayLike, tau: ArrayLike, phi: ArrayLike) -> tuple[Array, Array, tuple[int, ...]]:
        """(theta, phi) as rows, tau as one row, and the shape that they were broadcast to."""
        rows = [np.asarray(tau, float)]
        for name, value, count in (("theta", theta, len(self.iterate.rho)), ("phi", phi, len(self.model.frequencies))):
            angles = np.asarray(value, float)
            if count > 1 and angles.shape[-1:] not in ((), (count,)):
                raise InputError(f"{name} stands for {count} angles: its last axis must have that length")
            rows += [angles[..., i] if count > 1 and angles.ndim else angles for i in range(count)]
        stacked = np.stack(np.broadcast_arrays(*rows))
        flat = stacked.reshape(len(rows), -1)
        return flat[1:], flat[0], stacked.shape[1:]

    def _generated(self, fields: Array, angles: Array, tau: Array) -> Array:
        """Carry K and some vectors, (1 + c, 2n, m, *grid), from the nearest segment to tau: (1 + c, 2n, points)."""
        iterate, nearest = self.iterate, np.rint(tau * self.segments)
        late = tau - nearest / self.segments
        start = angles - np.outer(iterate.turns, late)
        values = np.empty((*fields.shape[:2], len(tau)))
        for i in range(self.segments):
            chosen = nearest % self.segments == i
            on_segment = fields[:, :, i].reshape(-1, *self.grid)
            values[..., chosen] = interpolate(on_segment, start[:, chosen]).reshape(*fields.shape[:2], chosen.sum())
        flow, phases = Flow(self.model, iterate.parameters), start[len(iterate.rho) :]
        if len(fields) == 1:
            return flow.image(values[0], phases, late * self.period)[None]
        return flow.transport(values[0], values[1:], phases, late * self.period)

    def _hyperbolic(self, fields: Array, angles: Array, tau: Array) -> Array:
        values = self._generated(fields, angles, tau)
        stretch = self.multiplier ** (tau - np.rint(tau * self.segments) / self.segments)
        values[1] /= stretch
        values[2] *= stretch
        return values

    def points_at(self, angles: Array, tau: Array) -> Array:
        """`at`, in the package's own layout: angles (theta and phi, points) give (2n, points)."""
        return self._generated(self._fields[:1], angles, tau)[0]

    def bundle_points_at(self, angles: Array, tau: Array) -> Array:
        """K-hat and both W-hat in that layout: (3, 2n, points)."""
        return self._hyperbolic(self._fields, angles, tau)

    def frame_at(self, angles: Array, tau: Array) -> tuple[Array, Array]:
        """K-hat and the paper's frame there, (2n columns, 2n, points), in the order L, N, W, Ws."""
        iterate, grid = self.iterate, self.iterate.grid
        coefficients = grid.transform(self._fields[0])
        directions = [*np.eye(len(grid.shape))[: len(iterate.rho)], -iterate.external_speed]
        slopes = np.stack([grid.derivative(coefficients, direction) for direction in directions])
        slopes[-1] += iterate.fields.vector_field(self._fields[0], iterate.phases)
        values = self._hyperbolic(np.concatenate([self._fields, slopes]), angles, tau)
        return values[0], complete(values[3:], values[1:3], None, iterate.fields.omega(values[0]))

    def at(self, theta: ArrayLike, tau: ArrayLike = 0.0, phi: ArrayLike = 0.0) -> Array:
        """K-hat: the points of the generated torus, shape (..., 2n)."""
        angles, along, shape = self._angles(theta, tau, phi)
        return self.points_at(angles, along).T.reshape(*shape, self.model.dimension)

    def bundles_at(self, theta: ArrayLike, tau: ArrayLike = 0.0, phi: ArrayLike = 0.0) -> tuple[Array, Array]:
        """W-hat: the unstable and the stable direction, each of shape (..., 2n)."""
        angles, along, shape = self._angles(theta, tau, phi)
        _, unstable, stable = (
            self.bundle_points_at(angles, along).swapaxes(1, 2).reshape(3, *shape, self.model.dimension)
        )
        return unstable, stable

    def centre_bundle_at(self, theta: ArrayLike, tau: ArrayLike = 0.0, phi: ArrayLike = 0.0) -> Array:
        """A symplectic basis of the centre bundle, shape (..., 2n - 2, 2n): the tangents, then their conjugates."""
        angles, along, shape = self._angles(theta, tau, phi)
        frame = self.frame_at(angles, along)[1][:-2]
        return np.moveaxis(frame, -1, 0).reshape(*shape, *frame.shape[:2])
