from concurrent.futures import ThreadPoolExecutor

import numpy as np

import hpctori
from tests.support.studies import PAIR, RHO, assert_same_tori


def assert_as_serial(task, cases):
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(task, cases))
    for case, result in zip(cases, together, strict=True):
        assert np.isfinite(result).all()
        np.testing.assert_array_equal(result, task(case))


def test_threads_evaluate_one_torus(lifted):
    angles = np.random.default_rng(0).random((4, 3, 20_000))
    assert_as_serial(lambda case: lifted.at(*case), angles)
    assert_as_serial(lambda case: lifted.centre_bundle_at(*case), angles[..., :2000])


def test_threads_follow_tori_of_different_parameters(circular, lifted, doubled):
    assert_as_serial(lambda torus: hpctori.section(torus, "x2=0", 200).states, [circular, lifted, doubled, lifted])


def test_threads_compute_tori():
    assert_as_serial(lambda period: hpctori.compute_torus(rho=RHO, period=period).K, [3.48, 3.5, 3.52, 3.48])


def test_threads_run_studies(tmp_path):
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(lambda name: hpctori.run(PAIR, tmp_path / name), "ab"))
    for result in results:
        assert_same_tori(result.table(), hpctori.run(PAIR, tmp_path / "serial").table(), rel=0)
