"""Validating one torus, or a sample of a result on all the ranks."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hpctori.analysis.export import read_torus
from hpctori.api.results import open_for_command
from hpctori.flow.cache import prepare_compiler
from hpctori.inputs import arguments
from hpctori.runtime import progress
from hpctori.runtime.parallel.failing import failing_together, guarded_world
from hpctori.runtime.parallel.group import SERIAL, Group
from hpctori.runtime.parallel.stopping import ending_at_ctrl_c
from hpctori.solver.settings import BUNDLE_TOLERANCES, Settings
from hpctori.store.kinds import is_export
from hpctori.torus import Torus, a_torus
from hpctori.validation.backends import backend_named
from hpctori.validation.report import Report, check_torus


@arguments.checked(
    torus=a_torus,
    tolerance=arguments.positive,
    solver=arguments.choice("scipy", "petsc"),
    dense_memory=arguments.number(0, infinite=True),
)
def validate(
    torus: Torus, *, tolerance: float = 1e-9, solver: str = "scipy", dense_memory: float = 1.5
) -> dict[str, Any]:
    """Check a torus by other means than those that found it. It gives what `hpctori validate --json` reports.

    Args:
        torus: as `compute_torus` or `Result.torus` gives it.
        tolerance: the bound on its error, whatever it was computed with. That of the bundles is 1e4 times as large.
        solver: of the dense Newton step: "scipy", or "petsc", which every MPI rank must call.
        dense_memory: in GB. The dense step is left out if it needs more.

    Example:
        >>> import hpctori
        >>> torus = hpctori.compute_torus(rho=0.0898370292, period=3.6)
        >>> hpctori.validate(torus, dense_memory=0)["failed"]
        []
    """
    group = guarded_world() if solver == "petsc" else SERIAL
    with failing_together(group):
        backend = backend_named(solver, group)
        return check_torus(torus, tolerance, BUNDLE_TOLERANCES * tolerance, backend, 1e9 * dense_memory).as_data()


def _sample(
    path: Path, torus: int | None, circular: bool, furthest: bool, sample: int, model: str | None
) -> dict[int, Torus]:
    """By id: the torus that is named, or else a sample that is the same on every rank and every time."""
    if is_export(path):
        prepare_compiler()
        return {0: read_torus(path)}
    result = open_for_command(path, model, furthest)
    ids = result.ids(circular)
    chosen = np.random.default_rng(0).permutation(ids)[:sample].tolist() if torus is None and ids else [torus or 0]
    return {i: result.torus(i, circular) for i in sorted(chosen)}


def _bounds(torus: Torus, tolerance: float | None) -> tuple[float, float]:
    """For the torus and for its bundles: from `tolerance`, or else those that it was computed with."""
    stored = {} if tolerance else torus.provenance.solver
    bound = tolerance or stored.get("tolerance", Settings().tolerance)
    return bound, stored.get("bundle_tolerance") or BUNDLE_TOLERANCES * bound


def validate_file(
    path: Path,
    everyone: Group,
    *,
    torus: int | None,
    circular: bool,
    furthest: bool,
    sample: int,
    model: str | None,
    tolerance: float | None,
    solver: str,
    dense_memory: float,
    petsc_options: Sequence[str] = (),
) -> dict[int, Report]:
    """The reports, by id, on tori of a result or on an exported one. Every rank calls this, and gets them all."""
    backend = backend_named(solver, everyone, petsc_options)
    tori = _sample(path, torus, circular, furthest, sample, model)
    # With PETSc all the ranks work on each torus. With scipy each takes a share of the tori.
    own = list(tori) if solver == "petsc" else list(tori)[everyone.rank :: everyone.size]

    def check_own() -> dict[int, Report]:
        checked = {}
        for done, i in enumerate(own):
            progress.show("validating", done, len(own), f"torus {i}")
            checked[i] = check_torus(tori[i], *_bounds(tori[i], tolerance), backend, 1e9 * dense_memory)
        return checked

    with ending_at_ctrl_c(), progress.displayed("validating", everyone.rank == 0):
        shares = everyone.on_each(check_own)
    return {i: next(share[i] for share in shares if i in share) for i in tori}
