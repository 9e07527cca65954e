"""Trajectories, whiskers and sections as tables in a user's frame."""

import numpy as np

from hpctori.analysis.sections import Section
from hpctori.analysis.trajectories import Whisker, epochs, trajectory
from hpctori.arrays import Array
from hpctori.models.frames import Frame
from hpctori.torus import Torus

Table = tuple[list[str], Array]


def _with_phases(table: Table, phases: Array) -> Table:
    columns, rows = table
    return [*columns, *(f"phi{j + 1}_turns" for j in range(phases.shape[1]))], np.column_stack([rows, phases])


def trajectory_table(torus: Torus, frame: Frame, span: float | None, points: int, theta: float, tau: float) -> Table:
    """Equally spaced in the frame's time, from zero to `span`: by default, one flying time."""
    end = frame.clock(np.array(torus.period)) if span is None else span
    times = frame.model_time(np.linspace(0, end, points))
    return frame.columns, frame.rows(times, trajectory(torus, times, theta, tau))


def section_table(torus: Torus, frame: Frame, section: Section) -> Table:
    return _with_phases((frame.columns, frame.rows(epochs(torus, section.phases), section.states)), section.phases)


def whisker_table(torus: Torus, frame: Frame, whisker: Whisker) -> Table:
    which, sample = np.nonzero(np.isfinite(whisker.times))
    elapsed = whisker.times[which, sample]
    rows = frame.rows(epochs(torus, whisker.phi)[which] + elapsed, whisker.states[which, sample])
    phases = (whisker.phi[which] + np.outer(elapsed, torus.model.frequencies) / (2 * np.pi)) % 1
    return _with_phases(
        (["trajectory", "side", *frame.columns], np.column_stack([which, whisker.side[which], rows])), phases
    )
