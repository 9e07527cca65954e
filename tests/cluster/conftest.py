import os
import secrets
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest

import hpctori
from tests.support.hosts import two_hosts
from tests.support.slurm import slurm_on
from tests.support.studies import LONG_ROW

os.environ.update(
    OMPI_ALLOW_RUN_AS_ROOT="1",
    OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1",
    OMPI_MCA_rmaps_base_oversubscribe="1",
    PRTE_MCA_rmaps_default_mapping_policy=":oversubscribe",
    OMPI_MCA_mpi_yield_when_idle="1",
    MPIR_CVAR_ENABLE_HEAVY_YIELD="1",
)


@pytest.fixture(scope="session")
def hosts():
    assert os.geteuid() == 0, "the test hosts and their daemons need root"
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as root:  # short, for munge's socket
        Path(root).chmod(0o755)
        with two_hosts(Path(root)) as started:
            yield started


@pytest.fixture(scope="session")
def slurm(hosts):
    with slurm_on(hosts) as started:
        yield started


@pytest.fixture
def place(hosts):
    """An empty folder on the shared file system: as the hosts name it, and as the test can see it."""
    (hosts.disk / (name := secrets.token_hex(4))).mkdir()
    return SimpleNamespace(shared=hosts.shared / name, disk=hosts.disk / name)


@pytest.fixture(scope="session")
def long_row(tmp_path_factory):
    """A run on one host that is long enough to be stopped halfway."""
    return hpctori.run(LONG_ROW, tmp_path_factory.mktemp("long-row"))
