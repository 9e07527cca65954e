"""Which cells of two whiskers may meet, and where. It is an interval Newton test, with estimated bounds."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from hpctori import pulse
from hpctori.arrays import Array
from hpctori.connections.cells import Cells
from hpctori.connections.sharing import in_parts
from hpctori.parallel.group import Group

# A cell is taken to be this much wider than its linear model, and to err so many times more than at its points.
_WIDER, _WORSE = 1.1, 2.0
# If the errors of a cell move a meeting point by less than this share of a step, Newton's method can take over.
_SETTLED = 0.25
_BALLS_IN_A_PART, _PAIRS_AT_ONCE = 256, 4096


class Verdict(NamedTuple):
    """Each field has an array for the first whisker, and one for the second."""

    keep: list[Array]  # the cells that may meet one of the other whisker, in a way that is not yet clear
    halve: list[Array]  # those of them that are too coarse to tell
    meetings: list[Array]  # the points of the lattices, in fractions of a node, at which the whiskers seem to meet


@dataclass(frozen=True)
class _Balls:
    """One around each smooth cell, and one around each point of a rough cell."""

    cells: Cells
    owners: Array
    centres: Array
    radii: Array

    @classmethod
    def around(cls, cells: Cells) -> "_Balls":
        smooth = np.flatnonzero(~cells.rough)
        reach = np.linalg.norm(cells.places[smooth] - cells.centres[smooth, None], axis=-1).max(1)
        rough, point = np.nonzero(cells.rough[:, None] & np.isfinite(cells.places[..., 0]))
        centres = np.concatenate([cells.centres[smooth], cells.places[rough, point]])
        radii = np.concatenate([(_WIDER + 0.1 * _WORSE) * reach, cells.margins[rough]])
        return cls(cells, np.concatenate([smooth, rough]), centres, radii)

    @cached_property
    def tree(self) -> KDTree:
        return KDTree(self.centres, balanced_tree=False)

    def touching(self, part: slice, other: "_Balls") -> tuple[Array, Array]:
        """The pairs of one of these and a ball of `other` that is no larger, unless both have been compared before."""
        lists = other.tree.query_ball_point(self.centres[part], 2 * self.radii[part], return_sorted=False)
        own = np.repeat(np.arange(part.start, part.stop), [len(found) for found in lists])
        theirs = np.concatenate([[], *lists]).astype(int)
        fresh = self.cells.fresh[self.owners[own]] | other.cells.fresh[other.owners[theirs]]
        wanted = fresh & (other.radii[theirs] <= self.radii[own])
        own, theirs = own[wanted], theirs[wanted]
        near = np.linalg.norm(self.centres[own] - other.centres[theirs], axis=1) <= self.radii[own] + other.radii[theirs]
        return own[near], theirs[near]


def _compare(cells: list[Cells], owners: list[Array], apart: Array) -> Verdict:
    """Pairs of cells, whose centres are `apart`: from the first to the second."""
    slopes = np.concatenate([cells[0].slopes[owners[0]], -cells[1].slopes[owners[1]]], 1)
    margins = [own.margins[i] for own, i in zip(cells, owners, strict=True)]
    lengths = np.linalg.norm(slopes, axis=-1, keepdims=True) + 1e-300
    units = slopes / lengths
    # The rows of `solver` give the steps, in each angle, that bring the linear models closest together.
    solver = np.linalg.solve(units @ units.mT + 1e-13 * np.eye(slopes.shape[1]), units)
    solver = np.divide(solver, lengths, out=np.zeros_like(solver), where=lengths > 1e-300)
    moves = np.einsum("pac,pc->pa", solver, apart)
    left = apart - np.einsum("pa,pac->pc", moves, slopes)

    # Two cells are disjoint if their shadows are, on any one direction.
    directions = np.concatenate([solver, left[:, None], apart[:, None]], 1)
    blur = [abs(directions @ own.errors[i].mT).max(2) for own, i in zip(cells, owners, strict=True)]
    shadows = _WIDER * abs(directions @ slopes.mT).sum(2) + _WORSE * sum(blur)
    shadows += np.linalg.norm(directions, axis=-1) * sum(margins)[:, None]
    overlap = (abs(np.einsum("pdc,pc->pd", directions, apart)) <= shadows + 1e-14).all(1)

    smooth = sum(margins) == 0
    coarse = [
        np.where(smooth, _WORSE * own[:, :-2].max(1) > _SETTLED, (margin > 0) | (errors > sum(margins)))
        for own, margin, errors in zip(
            blur, margins, (abs(own.errors[i]).max((1, 2)) for own, i in zip(cells, owners, strict=True)), strict=True
        )
    ]
    unclear = overlap & (coarse[0] | coarse[1])
    settled, meetings = overlap & ~unclear, []
    for own, i, move in zip(cells, owners, np.split(moves, [cells[0].slopes.shape[1]], 1), strict=True):
        meetings.append(own.middles[i[settled]] + np.pad(own.steps[i, None] * move, ((0, 0), (1, 0)))[settled])
    halve = [np.unique(i[unclear & blamed]) for i, blamed in zip(owners, coarse, strict=True)]
    return Verdict([np.unique(i[unclear]) for i in owners], halve, meetings)


def _merged(verdicts: list[Verdict]) -> Verdict:
    keep, halve, meetings = (
        [np.concatenate(parts) for parts in zip(*field, strict=True)] for field in zip(*verdicts, strict=True)
    )
    return Verdict(list(map(np.unique, keep)), list(map(np.unique, halve)), meetings)


def compare(cells: list[Cells], group: Group) -> Verdict:
    """Collective. Neither set of cells may be empty."""
    balls = [_Balls.around(own) for own in cells]

    def with_smaller(larger: int, part: slice) -> Verdict:
        pairs = balls[larger].touching(part, balls[1 - larger])[:: -1 if larger else 1]
        verdicts = []
        for first in range(0, max(len(pairs[0]), 1), _PAIRS_AT_ONCE):
            pulse.beat()
            i, j = (indices[first : first + _PAIRS_AT_ONCE] for indices in pairs)
            owners = [balls[0].owners[i], balls[1].owners[j]]
            verdicts.append(_compare(cells, owners, balls[1].centres[j] - balls[0].centres[i]))
        return _merged(verdicts)

    first = in_parts(group, len(balls[0].radii), _BALLS_IN_A_PART, lambda part: with_smaller(0, part))
    second = in_parts(group, len(balls[1].radii), _BALLS_IN_A_PART, lambda part: with_smaller(1, part))
    return _merged(first + second)
