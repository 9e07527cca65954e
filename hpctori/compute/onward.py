"""The way onward to a lifted torus, from the same torus at other parameters: in a sweep, or in an earlier study."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import dist
from typing import NamedTuple

from hpctori.families.rows import Candidate
from hpctori.method.iterate import Iterate, Reversal
from hpctori.method.reversal import about_its_axis, halved
from hpctori.models.problem import Problem
from hpctori.solver.predictor import nearest_apart
from hpctori.solver.settings import Settings
from hpctori.solver.smoothing import with_fresh_normals
from hpctori.solver.sweeping import guess_at
from hpctori.solver.symmetry import reversal_for
from hpctori.solver.thresholds import CONTINUATION
from hpctori.solver.verification import Verified


class Station(NamedTuple):
    """A lifted torus, with the candidate that reached it."""

    candidate: Candidate
    torus: Verified


def _moved(first: dict[str, float], second: dict[str, float]) -> list[str]:
    return [name for name in first if first[name] != second[name]]


@dataclass
class Onward:
    """`stations` have one candidate, and the nearest is the last. `circular` is as a direct lift would solve it."""

    problem: Problem
    settings: Settings
    stations: Sequence[Station]
    circular: Iterate

    @property
    def candidate(self) -> Candidate:
        return replace(self.stations[-1].candidate, onward=True)

    @property
    def nearest(self) -> Iterate:
        return self.stations[-1].torus.iterate

    @cached_property
    def reversal(self) -> Reversal | None:
        if self.candidate.by_orbit:
            return reversal_for(self.nearest, self.problem.target, self.settings)
        known = self.circular.reversal
        return known and about_its_axis(self.nearest, known.signs, known.first)

    def _as_solved(self, torus: Iterate) -> Iterate:
        return halved(torus, self.reversal) if self.reversal else torus

    @cached_property
    def anchor(self) -> Verified:
        """The nearest torus, ready to be continued."""
        return replace(
            self.stations[-1].torus, working=self._as_solved(with_fresh_normals(self.nearest, self.settings))
        )

    @property
    def is_on_the_way(self) -> bool:
        """Whether that lies between the start and the target, so that how far it gets is how far the lift does."""
        start, target = self.problem.start, self.problem.target
        return all((own - start[name]) * (target[name] - own) >= 0 for name, own in self.nearest.parameters.items())

    def guess(self) -> Iterate | None:
        """None unless the torus has one real pair, and one parameter moves. Complex bundles have no fixed phases."""
        here, target = self.nearest.parameters, self.problem.target
        if not self.nearest.has_real_pair or len(names := _moved(here, target)) != 1:
            return None
        tori = [torus for _, own in self.stations if _moved((torus := own.iterate).parameters, target) == names]
        places = [torus.parameters[names[0]] for torus in tori]
        nodes = [self._as_solved(tori[i]) for i in nearest_apart(places, target[names[0]], CONTINUATION.trail)]
        is_a_node = not self.candidate.by_orbit and _moved(self.problem.start, target) == names
        if not is_a_node:
            nodes[-1] = self.anchor.working  # for its normals
        return guess_at(names[0], target[names[0]], nodes, self.circular if is_a_node else None, self.settings)


def way_onward(
    problem: Problem,
    settings: Settings,
    stations: Sequence[Station],
    candidates: Sequence[Candidate],
    circular: Iterate,
) -> Onward | None:
    """From the stations that are the torus as it was asked for. One that is a fallback would pass its moves on."""
    plain = [Station(replace(own, brief=False, bold=False, onward=False), torus) for own, torus in stations]
    fit = [
        station
        for station in plain
        if station.candidate in candidates
        and not (station.candidate.moves or station.candidate.keeps_size)
        and station.torus.iterate.parameters != problem.start
        and set(_moved(station.torus.iterate.parameters, problem.target)) <= set(problem.legs)
    ]
    if not fit or problem.start == problem.target:
        return None
    fit.sort(key=lambda station: -dist(station.torus.iterate.parameters.values(), problem.target.values()))
    return Onward(problem, settings, [station for station in fit if station.candidate == fit[-1].candidate], circular)
