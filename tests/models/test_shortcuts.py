"""A model's hand-written parts, against its Hamiltonian."""

from dataclasses import replace

import heyoka as hy
import numpy as np
import pytest

import hpctori
from hpctori.flow.checks import vetted
from hpctori.models.three_body import ELLIPTIC
from tests.support.studies import EARTH_MOON

NEAR_L1 = [-0.837, 0, 0, 0, -0.837, 0]
VALUES = {"mu": EARTH_MOON, "e": 0.001}
OWN = replace(ELLIPTIC, name="own")


def with_entry_off(row, column, factor=1.001):
    def linearization(*inputs):
        field, jacobian = ELLIPTIC.linearization(*inputs)
        entries = field if column is None else jacobian[row]
        entries[row if column is None else column] *= factor
        return field, jacobian

    return replace(OWN, linearization=linearization)


def torus_of(model):
    return hpctori.torus_from_equilibrium(model, NEAR_L1, orbit_size=0.05, amplitude=0.005, parameters=VALUES)


def faults_of(model):
    return " ".join(vetted(model, [VALUES], np.array([NEAR_L1]).T)[1])


def test_a_wrong_linearization_is_named_and_gives_no_wrong_multiplier(caplog):
    right = torus_of(OWN)
    assert not caplog.text
    assert torus_of(with_entry_off(3, 0)).multiplier == pytest.approx(right.multiplier, rel=1e-7)
    assert "entry [3][0] of its Jacobian" in caplog.text


@pytest.mark.parametrize(("row", "column", "named"), [(4, 2, "[4][2]"), (0, 1, "[0][1]"), (5, None, "rate of p3")])
def test_a_small_entry_is_checked_too(row, column, named):
    assert named in faults_of(with_entry_off(row, column, 1.00001))


def test_the_shipped_linearization_passes_anywhere():
    states = np.random.default_rng(3).normal(size=(40, 6, 1))
    assert not any(vetted(OWN, [VALUES, {"mu": 3e-6, "e": 0.5}], state)[1] for state in states)


@pytest.mark.slow
def test_a_linearization_is_checked_again_at_new_parameters_and_on_loading(caplog, tmp_path):
    frozen = replace(OWN, linearization=lambda z, a, p: ELLIPTIC.linearization(z, a, p | {"mu": EARTH_MOON}))
    torus, other = torus_of(frozen), {"mu": 0.01216}
    assert not caplog.text
    expected = hpctori.continue_torus(torus_of(OWN), other).multiplier
    assert hpctori.continue_torus(torus, other).multiplier == pytest.approx(expected, rel=1e-6)
    torus.save(tmp_path / "x.h5")
    loaded = hpctori.load(tmp_path / "x.h5", replace(with_entry_off(3, 0), reflection=None)).torus()
    np.testing.assert_allclose(loaded.bundles_at(0.1, 0.6, 0.3), torus.bundles_at(0.1, 0.6, 0.3), atol=1e-10)
    assert caplog.text.count("`linearization` of 'own' is wrong") == 2


@pytest.mark.slow
def test_a_reflection_that_fails_away_from_the_orbit_is_not_used():
    def hamiltonian(state, *rest):
        return ELLIPTIC.hamiltonian(state, *rest) + 1e-2 * state[2] ** 5

    model = replace(OWN, hamiltonian=hamiltonian, linearization=None)
    assert "not a symmetry" in faults_of(model)
    assert torus_of(model).multiplier == torus_of(replace(model, reflection=None)).multiplier


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"action_form": lambda z: [1.001 * z[3], z[4], z[5], 0, 0, 0]}, "One of the three is wrong"),
        ({"action_form": lambda z: [z[3] * hy.time, z[4], z[5], 0, 0, 0]}, "`action_form` .* uses heyoka.time"),
        ({"action_form": lambda z: [z[3] * hy.expression("k"), z[4], z[5], 0, 0, 0]}, "uses k"),
        ({"linearization": lambda z, *_: (z, [z] * 5)}, "6 rows of 6"),
        ({"linearization": lambda z, *_: None}, "`linearization` .* not symbolic"),
    ],
)
def test_parts_that_cannot_be_reconciled_are_refused(change, message):
    with pytest.raises(hpctori.InputError, match=message):
        torus_of(replace(OWN, **change))
