import pytest

import hpctori
from tests.support.connections import ENERGY, MU, PLANE, RHOS


@pytest.fixture(scope="session")
def pair():
    """Earth-Moon Lissajous tori of one energy, at L1 and at L2."""
    return [hpctori.compute_torus(mu=MU, point=point, rho=rho, energy=ENERGY) for point, rho in RHOS.items()]


@pytest.fixture(scope="session")
def found(pair):
    return hpctori.connect(*pair, PLANE)


@pytest.fixture(scope="session")
def stored(pair, tmp_path_factory):
    paths = [tmp_path_factory.mktemp("pair") / f"{point}.h5" for point in RHOS]
    for torus, path in zip(pair, paths, strict=True):
        torus.save(path)
    return paths
