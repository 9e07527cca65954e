"""One torus as a result of its own."""

from dataclasses import replace
from pathlib import Path

from hpctori.outcomes import Outcome
from hpctori.store.kinds import require_name_of_a_result
from hpctori.store.output import Output
from hpctori.store.packing import bare, header_for, pack
from hpctori.store.records import Record
from hpctori.store.writing import write_file
from hpctori.torus import Torus


def save_torus(torus: Torus, path: Path, overwrite: bool) -> None:
    """The config has no [family], since the torus may have come by any way."""
    require_name_of_a_result(path)
    output = Output(path, overwrite)
    model, origin = torus.model, torus.provenance
    system = {"model": model.name, "parameters": torus.parameters} | origin.units.as_keys()
    start = torus.parameters | dict.fromkeys(model.forcing, 0.0)
    header = header_for({"system": system, "family": {}, "solver": dict(origin.solver)}, model, start, torus.parameters)
    rho = tuple((torus.iterate.rho / torus.revolutions).tolist())  # a plan has the periodic orbit's
    planned = Record(0, 0, Outcome.PENDING, rho=rho, T=torus.period, energy=origin.circular_energy)
    done = replace(planned, outcome=Outcome.LIFTED, torus_error=torus.torus_error, bundle_error=torus.bundle_error)
    done = replace(done, detail=origin.detail)
    if torus.provenance.rough_bundles:
        done = replace(done, outcome=Outcome.ROUGH_BUNDLES)
    sections = {"plan": [bare(planned)], "lifted": [pack(done, torus.iterate, normals=False)]}
    if start == torus.parameters:
        sections["circular"] = [pack(replace(done, outcome=Outcome.COMPUTED, detail=""), torus.iterate, normals=False)]
    output.write(lambda aside: write_file(aside, header, sections))
