"""Parallel HDF5 and PETSc, on the system's Open MPI."""

import json
import os
import sys

import h5py
import pytest

import hpctori
from tests.support.ranks import run_rank_tests
from tests.support.studies import BIN, PROJECT, RHO, SMALL_FAMILY, assert_same_tori, execute, write_config

HPCTORI, WHEEL_HPCTORI = BIN / "hpctori", os.environ["HPCTORI_WHEEL_BIN"] + "/hpctori"
# The command, telling on each file that it opens through MPI-IO.
WATCHED = """
import h5py
from hpctori.runtime.stderr import say
opening = h5py.File.__init__
def watched(self, path, *arguments, **options):
    if options.get("driver") == "mpio":
        say(f"mpio {path.name.split('.')[1][:4]} {options['comm'].size}")
    opening(self, path, *arguments, **options)
h5py.File.__init__ = watched
from hpctori.cli.main import main
main()
"""


def mpiexec(ranks):
    return ["mpiexec.openmpi", "-n", ranks]


def test_this_h5py_is_parallel():
    assert h5py.get_config().mpi


def test_uneven_groups(family, tmp_path):
    run_rank_tests(mpiexec(3), [2, 3], family, tmp_path)


def test_either_build_resumes_the_other_and_all_ranks_write(family, tmp_path):
    config, parallel = write_config(tmp_path / "x.toml", SMALL_FAMILY), (*mpiexec(2), sys.executable, "-c", WATCHED)
    first = execute(*parallel, "run", config, "-o", tmp_path, "--shard", "0/3", "--group-size", 2).stderr
    assert "mpio row- 2" in first
    assert "mpio tori 2" in first
    execute(WHEEL_HPCTORI, "resume", tmp_path, "--shard", "1/3")
    assert "mpio merg 2" in execute(*parallel, "resume", tmp_path).stderr
    assert_same_tori(
        json.loads(execute(WHEEL_HPCTORI, "status", tmp_path / "atlas.h5", "--json").stdout)["tori"], family.table()
    )
    execute(WHEEL_HPCTORI, "validate", tmp_path, "--sample", 5, "--dense-memory", 0)


@pytest.mark.timeout(1500)
def test_a_kill_at_each_write_through_mpi_io_loses_nothing_saved(tmp_path):
    report = execute(sys.executable, "-m", "tests.support.kill_each_write", tmp_path, "mpio", cwd=PROJECT, timeout=1400)
    assert int(report.stdout) > 40


@pytest.fixture(scope="module")
def small_torus(tmp_path_factory):
    path = tmp_path_factory.mktemp("torus") / "x.h5"
    execute(HPCTORI, "torus", "--rho", RHO, "--period", 3.47, "--eccentricity", 0.001, "--segments", 2, "-o", path)
    return path


@pytest.mark.parametrize("ranks", [1, 2])
def test_petsc_agrees_with_scipy(small_torus, ranks):
    command = (*mpiexec(ranks), HPCTORI, "validate", small_torus, "--json", "--solver", "petsc")
    petsc, scipy = json.loads(execute(*command).stdout), hpctori.validate(hpctori.load(small_torus).torus())
    assert (petsc["ok"], petsc["dense"], petsc["dense_unknowns"]) == (True, "done", scipy["dense_unknowns"])
    assert petsc["dense_distance"] < 1e-9
    for figure in ("dense_distance", "stored_distance", "stored_multiplier_error"):
        assert petsc[figure] == pytest.approx(scipy[figure], abs=1e-11)


def test_petsc_honours_its_options(small_torus):
    command = (*mpiexec(2), HPCTORI, "validate", small_torus, "--circular", "--solver", "petsc")
    view = execute(*command, "--", "-ksp_view", env={"PETSC_OPTIONS": "-ksp_type gmres"}).stdout
    assert "type: gmres" in view
    assert "2 MPI processes" in view
