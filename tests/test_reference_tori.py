"""Tori that other programs have computed: a separate prototype, and a normal form."""

import numpy as np
import pytest

import hpctori
from hpctori.analysis.export import write_torus
from tests.support.physics import action, export_errors
from tests.support.studies import RHO

SE, EM, E = 3.040357143e-6, 0.01215058560962404, 0.01671123
TORI = [
    ("lissajous", SE, "L1", RHO, 3.6, 0, 821.011842, 5.2430332e-06, -1.50020705182),
    ("lissajous", SE, "L1", RHO, 3.6, E, 821.037072, 5.2412403e-06, None),
    ("lissajous", SE, "L1", 0.071461, 3.321, 0, 1403.04778, 6.1213685e-06, -1.50031547079),
    ("lissajous", SE, "L1", 0.071461, 3.321, E, 1402.69009, 6.1361029e-06, None),
    ("lissajous", SE, "L2", RHO, 3.586, 0, 855.097343, 5.3012893e-06, -1.50021963577),
    ("lissajous", SE, "L2", RHO, 3.586, E, 855.093673, 5.3015568e-06, None),
    ("lissajous", EM, "L1", 0.0547153909928404, 2.959, 0, 2049.46676, 0.0016355776, -1.56889513965),
    ("lissajous", EM, "L1", 0.0547153909928404, 2.959, 0.0549, 2044.65127, 0.0016706629, None),
    ("quasi-halo", SE, "L1", 0.0785940665957108, 3.05, 0, 1141.10538, 4.8116295e-07, -1.50036659238),
    ("quasi-halo", SE, "L1", 0.0785940665957108, 3.05, E, 1140.91367, 4.9991126e-07, None),
]


@pytest.mark.parametrize(("kind", "mu", "point", "rho", "period", "e", "multiplier", "loop", "energy"), TORI)
def test_reference_torus(tmp_path, kind, mu, point, rho, period, e, multiplier, loop, energy):
    torus = hpctori.compute_torus(
        mu=mu, eccentricity=e, family=kind, point=point, rho=rho, period=period, tolerance=1e-11
    )
    assert torus.multiplier == pytest.approx(multiplier, rel=1e-6)
    assert action(torus.K) == pytest.approx(loop, rel=1e-5)
    assert energy is None or torus.energy == pytest.approx(energy, abs=1e-9)
    write_torus(tmp_path / "torus.npz", torus)
    with np.load(tmp_path / "torus.npz") as data:
        assert (export_errors(data) < (1e-11, 1e-7)).all()


def test_against_the_normal_form_of_hunsberger():
    torus = hpctori.compute_torus(mu=EM, rho=0.029837077427516956, period=2.777498592778407, tolerance=1e-11)
    assert torus.multiplier == pytest.approx(3243.71667, rel=1e-6)
    assert torus.energy == pytest.approx(-1.59260706896, abs=1e-8)
