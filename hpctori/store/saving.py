"""One torus as a result of its own."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from hpctori.errors import Outcome
from hpctori.method.iterate import Iterate
from hpctori.models.systems import Units
from hpctori.store.kinds import require_name_of_a_result
from hpctori.store.output import Output
from hpctori.store.packing import bare, header_for, pack
from hpctori.store.records import Record
from hpctori.store.writing import write_file


def save_torus(
    torus: Iterate, record: Record, solver: Mapping[str, Any], units: Units, path: Path, overwrite: bool
) -> None:
    """`record` has its ending. The config has no [family], since the torus may have come by any way."""
    require_name_of_a_result(path)
    output, model, target = Output(path, overwrite), torus.model, dict(torus.parameters)
    system = {"model": model.name, "parameters": target} | units.as_keys()
    start = target | dict.fromkeys(model.forcing, 0.0)
    header = header_for({"system": system, "family": {}, "solver": dict(solver)}, model, start, target)
    planned = Record(0, 0, Outcome.PENDING, rho=record.rho, T=torus.period, energy=record.energy)
    sections = {"plan": [bare(planned)], "lifted": [pack(record, torus, normals=False)]}
    if start == target:
        circular = replace(record, outcome=Outcome.COMPUTED, detail="", finding=None, moves=(), diagnostics={})
        sections["circular"] = [pack(circular, torus, normals=False)]
    output.write(lambda aside: write_file(aside, header, sections))
