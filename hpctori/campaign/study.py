"""What a config means: a model, the way from its autonomous limit to its target, and a plan of tori."""

import logging
from collections.abc import Sequence
from functools import cached_property
from math import nan
from pathlib import Path

import numpy as np

from hpctori import progress
from hpctori.advice import accepts, on_command_line
from hpctori.campaign.cautions import cautions, repeated_rows
from hpctori.campaign.config import MAX_TORI, Config, RhoRange, SystemConfig
from hpctori.errors import InputError
from hpctori.families.libration import LibrationPoint
from hpctori.families.noble import noble_near
from hpctori.families.orbits import Orbit
from hpctori.families.origins import lyapunov_orbit, off_resonance, orbit_through, require_twist, with_rho
from hpctori.families.ranges import require_in_open_row, require_in_row
from hpctori.families.rows import Quantity, Row, open_row_end, shares
from hpctori.families.seed import require_saddle_centre, segments_for
from hpctori.flow.checks import check_scope, vetted
from hpctori.method.solver import Solver
from hpctori.models.model import Model
from hpctori.models.registry import is_shipped, load_model
from hpctori.models.systems import SYSTEMS
from hpctori.store.packing import header_for
from hpctori.store.records import PENDING, Header, Record

log = logging.getLogger(__name__)

# Trajectories for one torus of a row at effort 1. It may lie the whole row away from the one before.
ROW_BUDGET = 3e6


def check_three_body(parameters: dict[str, float]) -> None:
    if not 1e-10 <= parameters["mu"] <= 0.5:
        raise InputError(f"mu = {parameters['mu']:g} is outside the valid range, 1e-10 <= mu <= 0.5")
    if not 0 <= parameters.get("e", 0) < 1:
        raise InputError(f"eccentricity = {parameters['e']:g} is outside the valid range, 0 <= e < 1")


def _target(system: SystemConfig, model: Model) -> dict[str, float]:
    changes = {}
    if system.name is not None:
        named = {"mu": SYSTEMS[system.name].mu, "e": SYSTEMS[system.name].eccentricity}
        changes = {name: value for name, value in named.items() if name in model.parameters}
        if "sun" in model.parameters and system.name != "earth-moon":
            raise InputError(f"the model {model.name!r} is of the Earth and the Moon, not of {system.name}")
    elif system.mu is not None:
        changes = {"mu": system.mu} | ({"e": 0.0} if "e" in model.parameters else {})
    elif is_shipped(model) and "sun" not in model.parameters and "mu" not in system.parameters:
        raise InputError(f"name a system ({', '.join(SYSTEMS)}), or give mu{' in [system]' * (not accepts('mu'))}")
    if system.eccentricity is not None:
        changes["e"] = system.eccentricity
    return model.values(changes | system.parameters)


class Study:
    """Everything here follows from the config alone."""

    def __init__(self, config: Config, model: Model | None = None, directory: Path = Path()) -> None:
        self.config, self.family, self.settings = config, config.family, config.solver
        self.model = model or load_model(config.system.model, directory)
        self.target = _target(config.system, self.model)
        self.start = self.model.values(self.target | dict.fromkeys(self.model.forcing, 0.0) | config.system.start)
        order = [*config.system.continuation, *self.model.forcing, *config.system.start]
        self.model.values(dict.fromkeys(order, 0.0))  # refuses unknown names
        # The parameters' targets, in the order in which they are approached.
        self.legs = {name: self.target[name] for name in order}
        self._entrances: dict[float | None, Sequence[Orbit]] = {}
        self._check()
        self.cautions = cautions(config, self.model, self.target)
        if not is_shipped(self.model):
            self.model, faults = vetted(self.model, [self.start, self.target], np.array([self.family.state]).T)
            self.cautions += faults

    def warn(self) -> None:
        """For one rank to call."""
        for caution in self.cautions:
            log.warning("%s", caution)

    def _check(self) -> None:
        model, family, grid = self.model, self.family, self.settings.grid
        angles = model.degrees - 2 + len(model.frequencies)
        if grid is not None and len(grid) != angles:
            raise InputError(f"the grid needs {angles} sizes, one for each angle of the generator, such as 64x16")
        forced = any(self.target[name] for name in model.forcing)
        if grid is not None and min(grid if forced else grid[: model.degrees - 2], default=4) < 4:
            raise InputError("the grid needs at least 4 points in each angle that the torus depends on")
        if family.state is not None and len(family.state) != model.dimension:
            raise InputError(f"the state needs {model.dimension} numbers: the positions, then the momenta")
        if is_shipped(model):
            check_three_body(self.target)
            check_three_body(self.start)
            if any(self.start[name] for name in model.forcing):
                raise InputError(
                    f"tori grow from the circular problem: system.start cannot set {' or '.join(model.forcing)}"
                )
        elif self.config.system.length_km or self.config.system.time_s:
            raise InputError(f"length_km and time_s are for the three-body models; {model.name!r} has its own units")
        elif family.state is None:
            ways = "torus_from_equilibrium or torus_from_orbit" if accepts("family") else '"equilibrium" or "orbit"'
            raise InputError(f'kind = "{family.kind}" is for the three-body models; use {ways}')
        else:
            check_scope(model, self.start, self.target, np.array(family.state))
        if family.state is not None and (family.amplitude is None) != (model.degrees == 2):
            raise InputError("an amplitude is needed with 3 or more degrees of freedom, and has no meaning with 2")

    @cached_property
    def header(self) -> Header:
        return header_for(self.config.as_data(), self.model, self.start, self.target)

    @cached_property
    def libration_point(self) -> LibrationPoint:
        return LibrationPoint(self.model, self.start, self.family.point)

    @property
    def quantity(self) -> Quantity:
        """What tells the tori of a row apart."""
        return "amplitude" if self.family.state is not None else "period" if self.family.energy is None else "energy"

    @cached_property
    def _nominal_rhos(self) -> list[float]:
        """Those of the config, before any is moved to a noble number."""
        rho = self.family.rho
        return np.linspace(rho.first, rho.to, rho.count).tolist() if isinstance(rho, RhoRange) else list(rho or ())

    def rho_of(self, row: int) -> float:
        rho, within = self._nominal_rhos[row], getattr(self.family.rho, "noble_within", None)
        return noble_near(rho, within) if within else rho

    @cached_property
    def _given_orbit(self) -> Orbit:
        family, state = self.family, np.array(self.family.state)
        if family.orbit_period is not None:
            return orbit_through(self.model, self.start, state, family.orbit_period)
        return lyapunov_orbit(self.model, self.start, state, family.mode, family.orbit_size or nan)

    def entrances(self, rho: float | None) -> Sequence[Orbit]:
        """The periodic orbits at the ends of a row."""
        if rho not in self._entrances:
            self._entrances[rho] = self._find_entrances(rho)
        return self._entrances[rho]

    def _find_entrances(self, rho: float | None) -> Sequence[Orbit]:
        if rho is None:
            require_saddle_centre(self._given_orbit)
            require_twist(self._given_orbit)
            return [self._given_orbit]
        if self.family.kind == "lissajous":
            return self.libration_point.lissajous_ends(rho)
        if self.family.kind == "quasi-halo":
            orbit: Orbit | None = self.libration_point.halo(rho, self.family.branch)
        elif self.model.degrees != 3:
            raise InputError("rho can be chosen only with 3 degrees of freedom")
        else:
            orbit = with_rho(self._given_orbit, rho) if 0 < rho < 0.5 else None
        if orbit is None:
            raise InputError(f"no orbit near the given one has rho = {rho:.10g}; its own is {self._given_orbit.rho}")
        require_saddle_centre(orbit)
        return [orbit]

    def _periods(self, rho: float) -> tuple[float, float]:
        """Where a row starts and ends."""
        first, *others = self.entrances(rho)
        if others:
            return first.period, others[0].period
        solver = Solver(self.settings.model_copy(update={"grid": None, "tolerance": 1e-9}), budget=ROW_BUDGET)
        cover = 1 if first.hyperbolic_modes()[0][0] > 0 else 2
        return cover * first.period, open_row_end(first, solver, self.family.period or ())

    @property
    def _column(self) -> str:
        """The field of a record that holds `quantity`."""
        return "T" if self.quantity == "period" else self.quantity

    @property
    def _wanted(self) -> list[float]:
        """The periods, or the energy, that the config asks of every row."""
        return [self.family.energy] if self.family.energy is not None else self.family.period or []

    def _record(self, torus: int, row: int, rho: tuple[float, ...], value: float) -> Record:
        return Record(torus, row, PENDING, rho=rho, **{self._column: value})  # type: ignore[arg-type]

    def _row_ends(self, row: int) -> list[Record]:
        """Where a row starts and ends. A rho or a number of segments that cannot work is refused here."""
        if not self._nominal_rhos:
            rhos = tuple(rho for rho, _ in off_resonance(self.entrances(None)[0]).elliptic_modes())
            return [self._record(2 * row + side, row, rhos, end) for side, end in enumerate((0.0, np.inf))]
        rho = self.rho_of(row)
        segments_for(self.entrances(rho)[0].multiplier, self.settings)
        if self.quantity == "period":
            ends: Sequence[float] = self._periods(rho)
        elif self.quantity == "energy":
            ends = [*(orbit.energy for orbit in self.entrances(rho)), np.inf][:2]
        else:
            ends = 0.0, np.inf
        require = require_in_row if len(self.entrances(rho)) > 1 else require_in_open_row
        require(self._column, self._wanted, rho, *ends)
        return [self._record(2 * row + side, row, (rho,), end) for side, end in enumerate(ends)]

    def _values(self, row_ends: Sequence[Record]) -> list[list[float]]:
        """For each row, the values of `quantity`, in order away from its first entrance."""
        family, ends = self.family, [getattr(record, self._column) for record in row_ends]
        ranges = list(zip(ends[::2], ends[1::2], strict=True))
        if self.quantity == "amplitude":
            return [sorted(set(family.amplitude or [0.0]))] * len(ranges)
        if family.tori is not None:
            counts = shares([abs(end - start) for start, end in ranges], family.tori)
            return [[a + (b - a) * (i + 0.5) / n for i in range(n)] for (a, b), n in zip(ranges, counts, strict=True)]
        return [sorted(set(self._wanted), reverse=end < start) for start, end in ranges]

    def _warn_of_rows(self, rhos: Sequence[float]) -> None:
        if repeated := repeated_rows(self._nominal_rhos, rhos):
            log.warning("%s", repeated)
        doubled = any(ends[0].hyperbolic_modes()[0][0] < 0 for ends in self._entrances.values())
        if doubled and not on_command_line():  # a command says so beside the figures
            log.warning(
                "the periodic orbit has a negative multiplier, so its tori go around it twice: "
                "their period and rho are twice those of one revolution, and their multiplier is the square"
            )

    def plan(self, row_ends: list[Record] | None = None) -> list[Record]:
        """`row_ends` gains two records for each row. If the work is stopped, a later call can go on from them."""
        rows, row_ends = max(1, len(self._nominal_rhos)), [] if row_ends is None else row_ends
        if rows * len(self.family.period or self.family.amplitude or ()) > MAX_TORI:
            raise InputError(f"the plan is over the limit of {MAX_TORI} tori")
        for row in range(len(row_ends) // 2, rows):
            progress.show("planning the rows", row, rows)
            row_ends += self._row_ends(row)
        self._warn_of_rows([record.rho[0] for record in row_ends[: 2 * len(self._nominal_rhos) : 2]])
        tori = [(row, value) for row, values in enumerate(self._values(row_ends)) for value in values]
        return [self._record(torus, row, row_ends[2 * row].rho, value) for torus, (row, value) in enumerate(tori)]

    def row(self, planned: Sequence[Record]) -> Row:
        """The row that holds these tori of the plan."""
        values = [getattr(record, self._column) for record in planned]
        rho = planned[0].rho[0] if len(planned[0].rho) == 1 else None
        own = self.quantity == "amplitude" and (rho is None or abs(rho - (self._given_orbit.rho or 0)) < 1e-9)
        entrances = self.entrances(None if own else rho)
        if len(values) == 1:  # a lone torus is reached from the nearer end
            entrances = sorted(entrances, key=lambda orbit: abs(getattr(orbit, self.quantity, 0) - values[0]))
        return Row(entrances, self.quantity, values, rho)
