"""A torus that is solved by half, against the same torus solved whole and against scipy."""

from dataclasses import replace

import heyoka as hy
import numpy as np
import pytest

import hpctori
from hpctori.analysis.export import write_torus
from hpctori.flow.maps import FINEST
from hpctori.method.linearization import linearize
from hpctori.method.reversal import halved
from hpctori.models import three_body
from hpctori.solver.measuring import measured
from hpctori.solver.settings import Settings
from hpctori.solver.smoothing import with_fresh_normals
from hpctori.solver.symmetry import reversal_for
from tests.support.physics import export_errors
from tests.support.studies import RHO

KINDS = [
    {"rho": RHO, "period": 3.55},
    {"rho": RHO, "period": 3.55, "segments": 8},
    {"rho": 0.0785940665957108, "period": 3.05, "family": "quasi-halo"},  # it has no reflection
]


@pytest.mark.parametrize("keys", KINDS)
def test_the_half_gives_the_whole(tmp_path, keys):
    half, whole = (hpctori.compute_torus(**keys, symmetry=symmetry) for symmetry in (True, False))
    assert reversal_for(half.iterate, half.parameters, Settings()) is not None
    assert half.multiplier == pytest.approx(whole.multiplier, rel=1e-6)
    theta, tau, phi = np.random.default_rng(0).random((3, 20))
    # The phases of the two may differ by a little, which the actions do not see.
    np.testing.assert_allclose(half.at(theta, tau, phi), whole.at(theta, tau, phi), atol=2e-5)
    np.testing.assert_allclose(half.iterate.actions(), whole.iterate.actions(), rtol=1e-5)
    write_torus(tmp_path / "torus.npz", half)
    with np.load(tmp_path / "torus.npz") as data:
        assert (export_errors(data) < (1e-9, 1e-5)).all()


def test_halving_and_restoring_lose_nothing(lifted):
    start = with_fresh_normals(lifted.iterate, Settings())
    half = halved(start, reversal_for(start, lifted.parameters, Settings()))
    assert 2 * half.trajectories == start.trajectories
    at = linearize(half, FINEST)
    assert max(at.torus_error, at.bundle_error / 1e4) < 1e-10
    back, *errors = measured(half, FINEST)
    assert errors == pytest.approx(measured(back, FINEST)[1:], rel=0.05)
    np.testing.assert_allclose(back.points, start.points, atol=1e-10)
    np.testing.assert_allclose(back.bundles, start.bundles, atol=1e-6)


def test_a_forcing_that_cannot_be_reversed_is_noticed(circular):
    def lagging(state, angles, parameters):
        pulse = 1 / (1 + parameters["e"] * (hy.cos(angles[0]) + 0.2 * hy.sin(2 * angles[0])))
        return three_body.pulsating_hamiltonian(state, parameters["mu"], pulse)

    target = circular.parameters | {"e": 0.01}
    model = replace(three_body.ELLIPTIC, name="lagging", hamiltonian=lagging, linearization=None)
    assert reversal_for(circular.iterate, target, Settings()) is not None
    assert reversal_for(replace(circular.iterate, model=model), target, Settings()) is None


def test_so_is_a_torus_whose_segments_start_off_the_mirror(circular):
    shifted = replace(
        circular.iterate,
        points=circular.iterate.points + 0.05 * circular.iterate.fields.vector_field(circular.iterate.points),
    )
    assert reversal_for(shifted, circular.parameters, Settings()) is None
