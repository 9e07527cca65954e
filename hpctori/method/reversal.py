"""Time reversal, which halves the work on a torus that has it.

A reversor R flips the signs of some coordinates, and turns the flow and the external angles backward. If the torus is
its own mirror image, the backward flow from one segment is the mirror image of the forward flow from another. So every
second segment can be dropped. The others are flowed half-way, and each must meet the mirror image of its partner there.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from hpctori.flow.fields import Fields
from hpctori.method.corrections import tidied
from hpctori.method.iterate import Iterate, Reversal
from hpctori.method.pairs import real_pair
from hpctori.numerics.arrays import TWO_PI, Array


def reversors(all_fields: Sequence[Fields], points: Array, phases: Array, tolerance: float) -> Array:
    """The signs, (count, 2n), of each R that reverses the form p dx, and all these vector fields at the points."""
    model = all_fields[0].model
    flips = np.array(list(product((1.0, -1.0), repeat=model.degrees))).T[..., None]
    signs = np.concatenate([flips, -flips])
    sound = np.full(signs.shape[1], model.action_form is None)
    for fields in all_fields:
        field = fields.vector_field(points, phases)
        misfit = fields.vector_field(signs * points[:, None], -phases[:, None]) + signs * field[:, None]
        sound &= abs(misfit).max((0, 2)) <= tolerance * abs(field).max()
    return signs[:, sound, 0].T


def about_its_axis(iterate: Iterate, signs: Array, first: int) -> Reversal:
    """The reversal that the torus has if it has any with these signs, from the phases of its first harmonics."""
    iterate = _from_segment(iterate, first)
    grid, ring = iterate.grid, (iterate.points - iterate.centre)[:, :1]
    axis = np.zeros(len(grid.shape))
    for angle in range(len(iterate.rho)):
        cosine, sine = (grid.mean(ring * wave(TWO_PI * grid.angles[angle])) for wave in (np.cos, np.sin))
        axis[angle] = np.angle(signs @ np.square(cosine + 1j * sine)) / TWO_PI
    reversal = Reversal(signs, axis, 1.0, first)
    unstable = grid.values(iterate.mirrored(grid.transform(iterate.bundles[0]), reversal))
    return replace(reversal, stable_sign=float(np.sign(grid.mean((unstable * iterate.bundles[1]).sum(0)))))


def reversal_of(iterate: Iterate, signs: Array, tolerance: float) -> Reversal | None:
    """None unless the torus can be halved, and is its own mirror image to within this share of its thickness."""
    if iterate.held_segments % 2 or not iterate.has_real_pair:
        return None
    for first in range(2 if iterate.half_turn is None else 1):
        turned, grid = _from_segment(iterate, first), iterate.grid
        reversal = about_its_axis(iterate, signs, first)
        asymmetry = grid.largest(grid.values(turned.mirrored(grid.transform(turned.points), reversal)) - turned.points)
        if asymmetry <= tolerance * iterate.thickness:
            return reversal
    return None


def _from_segment(iterate: Iterate, first: int) -> Iterate:
    if not first:
        return iterate
    normals = None if iterate.normals is None else np.roll(iterate.normals, -first, 2)
    points, bundles = np.roll(iterate.points, -first, 1), np.roll(iterate.bundles, -first, 2)
    return replace(iterate, points=points, bundles=bundles, normals=normals)


def halved(iterate: Iterate, reversal: Reversal) -> Iterate:
    """Every second segment of the torus, made exactly symmetric."""
    iterate = _from_segment(iterate, reversal.first)
    points, bundles = iterate.points[:, ::2], iterate.bundles[:, :, ::2]
    even = tidied(replace(iterate, points=points, bundles=bundles, rates=real_pair(iterate.rate**2), reversal=reversal))
    return replace(even, normals=None if iterate.normals is None else even.symmetric(iterate.normals[:, :, ::2]))


def restored(iterate: Iterate, images: Array, offset: Array) -> Iterate:
    """A halved torus with all its segments again, and without normals.

    `images` are those of K and W after one flight, from the grid's points plus `offset`.
    """
    assert iterate.reversal is not None
    grid, rate, centre = iterate.grid, iterate.stretch, iterate.grid.centres(images[0])
    forward = grid.transform(np.stack([images[0] - centre, images[1]])) * (grid.phases(-offset) * grid.below_nyquist)
    # The dropped segments are taken from the backward flow, except W, which only the forward flow keeps accurate.
    backward, to_grid = iterate.backward(forward), grid.phases(-iterate.turns / (2 * iterate.segments))
    offsets, unstable, stable = grid.values(np.stack([backward[0], forward[1], backward[1]]) * to_grid)
    middle = iterate.backward_centres(centre) + offsets
    bundles = np.stack([unstable, iterate.reversal.stable_sign * stable]) / rate
    axis = -1 - len(grid.shape)
    points = np.stack([iterate.points, middle], axis).reshape(len(middle), -1, *middle.shape[2:])
    bundles = np.stack([iterate.bundles, bundles], axis).reshape(2, *points.shape)
    bundles = iterate.normalized(bundles)
    whole = replace(iterate, points=points, bundles=bundles, normals=None, rates=real_pair(rate), reversal=None)
    return _from_segment(whole, -iterate.reversal.first)
