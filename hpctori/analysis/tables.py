"""Trajectories, whiskers and sections as tables in a user's frame."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hpctori.analysis.planes import Plane
from hpctori.analysis.sections import cut, default_plane, epochs
from hpctori.analysis.trajectories import follow_whisker, trajectory
from hpctori.errors import warn
from hpctori.models.frames import Frame
from hpctori.numerics.arrays import TWO_PI, Array
from hpctori.torus import Torus


@dataclass(frozen=True)
class Table:
    columns: list[str]
    rows: Array
    notes: tuple[str, ...] = ()  # what a reader of the file must know


def _with_phases(columns: list[str], rows: Array, phases: Array, *notes: str) -> Table:
    names = [f"phi{j + 1}_turns" for j in range(phases.shape[1])]
    return Table([*columns, *names], np.column_stack([rows, phases]), notes)


def trajectory_table(
    torus: Torus, frame: Frame, span: float | str | None, points: int, theta: float, tau: float
) -> Table:
    """Equally spaced in the frame's time, from zero to `span`: by default, one flying time."""
    if span is None or isinstance(span, str):
        span = float(frame.clock(frame.time_taken(span or torus.period, "span", np.zeros(1)))[0])
    times = frame.model_time(np.linspace(0, span, points))
    return Table(frame.columns, frame.rows(times, trajectory(torus, times, theta, tau)))


def section_table(torus: Torus, frame: Frame, plane: str | None) -> Table:
    section = cut(torus, Plane.parse(plane or default_plane(torus), frame))
    if section.shortfall:
        warn(f"{section.shortfall}. The file has no rows")
    rows, note = frame.rows(section.times, section.states), f"plane: {section.plane}, {section.plane.way}"
    return _with_phases(frame.columns, rows, section.phases, note, section.shortfall)


def whisker_table(torus: Torus, frame: Frame, kind: str, plane: str | None, **limits: Any) -> Table:
    end = None if plane is None else Plane.parse(plane, frame, "both")
    whisker = follow_whisker(torus, kind, end, **limits)
    which, sample = np.nonzero(np.isfinite(whisker.times))
    elapsed = whisker.times[which, sample]
    rows = frame.rows(epochs(torus, whisker.phi.T)[which] + elapsed, whisker.states[which, sample])
    phases = (whisker.phi[which] + np.outer(elapsed, torus.model.frequencies) / TWO_PI) % 1
    columns, labels = ["trajectory", "side", *frame.columns], np.column_stack([which, whisker.side[which]])
    note = f"{kind} whisker" + (f"; plane: {end}, {end.way}" if end else "")
    table = _with_phases(columns, np.column_stack([labels, rows]), phases, note, whisker.shortfall)
    # Programs may count the columns, so the newer ones come last.
    starts = {
        **{f"start_theta{j + 1}_turns": theta for j, theta in enumerate(whisker.theta.T)},
        "start_tau_turns": whisker.tau,
        **{f"start_phi{j + 1}_turns": phi for j, phi in enumerate(whisker.phi.T)},
        "hit": whisker.hit,
    }
    rows = np.column_stack([table.rows, *(values[which] for values in starts.values())])
    return Table([*table.columns, *starts], rows, table.notes)
