"""Connections as a .csv or an .npz file: the points of all the trajectories, and the figures of each."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hpctori.analysis.export import write_arrays, write_numbers
from hpctori.models.frames import Frame
from hpctori.numerics.arrays import TWO_PI, Array
from hpctori.paths.connections.paths import Connection


def _rows(number: int, connection: Connection, frame: Frame) -> Array:
    phases = connection.phi + np.outer(connection.times - connection.time, frame.model.frequencies) / TWO_PI
    return np.column_stack([np.full(len(phases), number), frame.rows(connection.times, connection.states), phases % 1])


def _flat(figures: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested names are joined, as in departure_tau. What is unknown is left out."""
    flat: dict[str, Any] = {}
    for name, value in figures.items():
        flat |= _flat(value, f"{name}_") if isinstance(value, Mapping) else {prefix + name: value}
    return {name: value for name, value in flat.items() if value is not None}


def write(path: Path, connections: Sequence[Connection], report: Mapping[str, Any], frame: Frame) -> None:
    columns = ["connection", *frame.columns, *(f"phi{j + 1}_turns" for j in range(len(frame.model.frequencies)))]
    rows = np.concatenate([np.zeros((0, len(columns))), *(_rows(i, own, frame) for i, own in enumerate(connections))])
    figures = list(map(_flat, report["connections"]))
    title = f"{len(connections)} connections through the plane {report['plane']}"
    if not connections and report["least_distance"] is not None:
        title += f"; the least distance between the whiskers is {report['least_distance']:.6g}"
    if path.suffix.lower() == ".csv":
        lines = [
            f"connection {i} (in the model's own frame): "
            + "; ".join(f"{name} = {json.dumps(value).replace(',', '')}" for name, value in own.items())
            for i, own in enumerate(figures)
        ]
        write_numbers(path, [title, *report["remarks"], *frame.description, *lines], columns, rows)
        return
    empty = {
        "state": np.zeros((0, frame.model.dimension)),
        "phi": np.zeros((0, len(frame.model.frequencies))),
        "gap": [],
    }
    each = {name: [own[name] for own in figures] for name in figures[0]} if figures else empty
    points = dict(zip(columns, rows.T, strict=True))
    write_arrays(path, points | each | {"description": "; ".join([title, *report["remarks"]])}, frame)
