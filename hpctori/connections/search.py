"""The search: halve the cells of both whiskers where they may meet, and hand each meeting to Newton's method."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np
from scipy.spatial import KDTree

from hpctori import progress
from hpctori.arrays import Array
from hpctori.connections.cells import Cells, Lattice
from hpctori.connections.legs import Leg
from hpctori.connections.newton import Guess, Meeting, converge, draw_together
from hpctori.connections.overlaps import compare
from hpctori.connections.sharing import in_parts
from hpctori.parallel.group import Group

log = logging.getLogger(__name__)

# A round halves at most so many times the cells that one side of a whisker had at first, of each kind.
_SMOOTH_BUDGET, _ROUGH_BUDGET, _LEAST_BUDGET = 4, 2, 512
# None is halved once a whisker has so many times its first trajectories. Under a weak forcing, two whiskers run side
# by side for a whole turn of its angle, and Newton's method follows them there more cheaply than cells can.
_WHOLE_BUDGET = 16
# Where a whisker jumps or winds without end, halving never makes its cells smooth. On a surface they then double in
# number each time, so they are halved only this often.
_ROUGH_HALVINGS = 4
_CANDIDATES_IN_A_PART = 32
# The nearest pairs of samples that are tried where cells were left unclear, and for the least distance.
_LAST_TRIES, _DESCENTS = 96, 16
# Two meetings are one if they are closer than this share of the way to the plane.
_SAME = 1e-4


@dataclass(frozen=True)
class Findings:
    meetings: list[Meeting]  # for each leg; those that connect, or else the one where the legs come closest
    connected: bool
    arrivals: list[float]  # for each leg: the share of its first, even sample that reaches the plane
    collisions: list[float]  # and the share that hits a primary
    trajectories: int
    unclear: float  # the larger share of a whisker that was left too coarse to rule out a connection


def chosen(meetings: Sequence[Meeting], indices: Array) -> list[Meeting]:
    return [Meeting(*(part[..., indices] for part in own)) for own in meetings]


def gaps_of(meetings: Sequence[Meeting]) -> Array:
    return np.linalg.norm(meetings[0].places - meetings[1].places, axis=0)


def _distinct(points: Array, radius: float) -> Array:
    """The indices of the points (p, coordinates) that have no earlier one within `radius`."""
    return np.setdiff1d(np.arange(len(points)), KDTree(points).query_pairs(radius, output_type="ndarray")[:, 1])


def _affordable(cells: Cells, lattice: Lattice) -> Array:
    """Which of these to halve. Of the rough ones, the tamest come first."""
    dimension, allowed = lattice.leg.dimension, np.zeros(len(cells), bool)
    if len(lattice.places) > _WHOLE_BUDGET * 2 * (2 * lattice.cells_across + 1) ** dimension:
        return allowed
    finest_rough = max(1, lattice.first_step >> _ROUGH_HALVINGS) if dimension > 1 else 1
    for kind, finest, budget in ((~cells.rough, 1, _SMOOTH_BUDGET), (cells.rough, finest_rough, _ROUGH_BUDGET)):
        wanted = np.flatnonzero(kind & (cells.steps > finest))
        order = np.lexsort([cells.margins[wanted], -cells.steps[wanted]])
        allowed[wanted[order[: max(_LEAST_BUDGET, budget * lattice.cells_across**dimension)]]] = True
    return allowed


class _Search:
    def __init__(self, legs: Sequence[Leg], sampling: Sequence[int], group: Group) -> None:
        self.legs, self.group = legs, group
        self.lattices = [Lattice(leg, size, group) for leg, size in zip(legs, sampling, strict=True)]
        # For each leg: nodes to start Newton's method from, and the cells that stayed unclear.
        self.guesses: list[list[Array]] = [[np.zeros((0, 1 + leg.dimension))] for leg in legs]
        self.unclear: list[list[Cells]] = [[], []]

    @property
    def trajectories(self) -> int:
        return sum(len(lattice.places) for lattice in self.lattices)

    def refine(self, cells: list[Cells]) -> None:
        for step in count(1):
            if not all(map(len, cells)) or not any(own.fresh.any() for own in cells):
                return
            progress.show("refining the whiskers", detail=f"round {step}, {self.trajectories} trajectories")
            verdict = compare(cells, self.group)
            log.debug(
                "round %d: %s cells, of which %s are too coarse; %d meetings",
                *(step, list(map(len, cells)), list(map(len, verdict.halve)), len(verdict.meetings[0])),
            )
            for i, (own, lattice) in enumerate(zip(cells, self.lattices, strict=True)):
                self.guesses[i].append(verdict.meetings[i])
                coarse = own[verdict.halve[i]]
                allowed = _affordable(coarse, lattice)
                self.unclear[i].append(coarse[~allowed])
                kept = own[np.setdiff1d(verdict.keep[i], verdict.halve[i])]
                cells[i] = replace(kept, fresh=np.zeros(len(kept), bool)) + coarse[allowed].halved(lattice)

    def unclear_share(self) -> float:
        return max(
            sum(float(((2 * cells.steps / lattice.turn) ** lattice.leg.dimension).sum()) for cells in left) / 2
            for left, lattice in zip(self.unclear, self.lattices, strict=True)
        )

    def nearest(self, i: int, nodes: Array, places: Array, most: int) -> list[Array]:
        """For each leg, the nodes of the nearest pairs of these samples of leg `i` and any of the other."""
        other = self.lattices[1 - i]
        own, theirs = (np.flatnonzero(np.isfinite(part[:, 0])) for part in (places, other.places))
        distances, partners = KDTree(other.places[theirs], balanced_tree=False).query(places[own])
        best = distances.argsort(kind="stable")
        # One from each of the first cells, or all would crowd where the whiskers were refined.
        homes = nodes[own[best]] // np.array([1, *[2 * self.lattices[i].first_step] * self.legs[i].dimension])
        best = best[np.sort(np.unique(homes, axis=0, return_index=True)[1])[:most]]
        return [nodes[own[best]], other.nodes[theirs[partners[best]]]][:: -1 if i else 1]

    def add_last_tries(self) -> None:
        for i, left in enumerate(self.unclear):
            if sum(map(len, left)):
                cells = sum(left[1:], left[0])
                nodes, places = (part.reshape(-1, part.shape[-1]) for part in (cells.nodes(), cells.places))
                for guesses, found in zip(
                    self.guesses, self.nearest(i, nodes, places * self.legs[i].scales, _LAST_TRIES), strict=True
                ):
                    guesses.append(found)

    def solved(self, method: Callable[..., list[Meeting]], nodes: Sequence[Array]) -> list[Meeting]:
        def solve(part: slice) -> list[Meeting]:
            progress.show("converging", part.start, len(nodes[0]))
            pairs = zip(self.lattices, nodes, strict=True)
            return method(self.legs, [Guess(*lattice.sides_and_angles(own[part])) for lattice, own in pairs])

        parts = in_parts(self.group, len(nodes[0]), _CANDIDATES_IN_A_PART, solve)
        return [
            Meeting(*(np.concatenate(field, -1) for field in zip(*own, strict=True)))
            for own in zip(*parts, strict=True)
        ]

    def connections(self, nodes: Sequence[Array], tolerance: float) -> list[Meeting]:
        meetings = self.solved(converge, nodes)
        gaps = gaps_of(meetings)
        log.debug("%d guesses, with the gaps %s", len(gaps), np.sort(gaps))
        meetings = chosen(meetings, gaps.argsort(kind="stable")[: (gaps <= tolerance).sum()])
        return chosen(meetings, _distinct(meetings[0].places.T, _SAME * self.legs[0].way))


def search(legs: Sequence[Leg], sampling: Sequence[int], tolerance: float, group: Group) -> Findings:
    """Collective. `sampling` is the first number of points along each angle, and `tolerance` the largest gap."""
    state = _Search(legs, sampling, group)
    progress.show("sampling the whiskers")
    cells = [Cells.covering(lattice) for lattice in state.lattices]
    arrivals = [float(np.isfinite(lattice.places[:, 0]).mean()) for lattice in state.lattices]
    collisions = [lattice.collisions / len(lattice.places) for lattice in state.lattices]
    state.refine(cells)
    state.add_last_tries()
    meetings = closest = state.connections([np.concatenate(own) for own in state.guesses], tolerance)
    if all(arrivals) and not len(meetings[0].sides):
        first = state.lattices[0]
        closest = state.solved(draw_together, state.nearest(0, first.nodes, first.places, _DESCENTS))
        nodes = [lattice.nodes_at(own.sides, own.angles) for own, lattice in zip(closest, state.lattices, strict=True)]
        meetings, gaps = state.connections(nodes, tolerance), gaps_of(closest)
        closest = chosen(closest, gaps.argsort(kind="stable")[: int(np.isfinite(gaps).any())])
    connected = bool(len(meetings[0].sides))
    return Findings(
        meetings if connected else closest, connected, arrivals, collisions, state.trajectories, state.unclear_share()
    )
