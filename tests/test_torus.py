import numpy as np
import pytest

import hpctori
from tests.support.physics import flow


def test_the_generated_torus_and_its_bundles_follow_the_flow(lifted):
    theta, tau, phi, time = 0.31, 0.83, 0.57, 1.3
    laps = time / lifted.period
    later = theta + lifted.rho * laps, tau + laps, phi + time / (2 * np.pi)
    for before, after, power in zip(
        lifted.bundles_at(theta, tau, phi), lifted.bundles_at(*later), (1, -1), strict=True
    ):
        end = flow(lifted.at(theta, tau, phi) + 1e-25j * before, 2 * np.pi * phi, time, **lifted.parameters)
        np.testing.assert_allclose(end.real, lifted.at(*later), atol=1e-10)
        np.testing.assert_allclose(end.imag / 1e-25, lifted.multiplier ** (power * laps) * after, atol=1e-6)


def test_the_centre_bundle_is_invariant(lifted):
    later = 0.2 + lifted.rho * 0.3, 0.4, 0.6 + 0.3 * lifted.period / (2 * np.pi)
    basis = lifted.centre_bundle_at(*later).T
    assert np.linalg.matrix_rank(basis) == 4
    for vector in lifted.centre_bundle_at(0.2, 0.1, 0.6):
        start = lifted.at(0.2, 0.1, 0.6) + 1e-25j * vector
        image = flow(start, 2 * np.pi * 0.6, 0.3 * lifted.period, **lifted.parameters).imag / 1e-25
        assert np.linalg.norm(basis @ np.linalg.lstsq(basis, image)[0] - image) < 1e-6 * np.linalg.norm(image)


def test_angles_broadcast_and_agree_with_the_grid(lifted):
    n1, n2 = lifted.grid
    np.testing.assert_allclose(
        lifted.at(np.arange(n1)[:, None] / n1, 0.75, np.arange(n2) / n2), lifted.K[3], atol=1e-14
    )
    assert np.square(lifted.W).sum(-1).mean() == pytest.approx(1)


def test_a_torus_cannot_be_changed(lifted):
    with pytest.raises(ValueError, match="read-only"):
        lifted.K[0] = 0
    with pytest.raises(AttributeError):
        lifted.period = 1


def test_every_public_name_loads():
    assert all(callable(getattr(hpctori, name)) for name in hpctori.__all__)
