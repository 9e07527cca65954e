from fractions import Fraction

import numpy as np
import pytest

import hpctori
from hpctori.campaign.plan import plan
from hpctori.compute.algorithm import grow
from hpctori.compute.growth import Growth
from hpctori.compute.study import Study
from hpctori.errors import Failure, Outcome
from hpctori.families.by_frequency import shares
from hpctori.families.keeping_rho import off_resonance
from hpctori.families.noble import noble_near
from hpctori.families.seed import require_saddle_centre
from hpctori.models.three_body import ELLIPTIC
from hpctori.orbits.continuation import crossings, with_rho
from hpctori.orbits.libration import LibrationPoint
from hpctori.orbits.orbit import orbit_through
from hpctori.request.config import parse_config, read_config
from hpctori.validation.invariance import invariance_errors
from tests.support.studies import PAIR, PROJECT, RHO


@pytest.fixture(scope="module")
def l1():
    return LibrationPoint(ELLIPTIC, ELLIPTIC.values({"e": 0}), "L1")


def test_l1_has_its_textbook_values(l1):
    assert l1.distance == pytest.approx(1.001090475e-2, abs=1e-11)
    assert (l1.planar_mode[0], l1.vertical_mode[0]) == pytest.approx((2.086453455, 2.0152105515), abs=2e-9)


def test_reference_orbits(l1):
    ends = l1.verticals_with(RHO)
    assert [orbit.period for orbit in ends] == pytest.approx([3.468606122, 3.895412504], abs=1e-8)
    assert [orbit.energy for orbit in ends] == pytest.approx([-1.50025459049, -1.500124984], abs=1e-9)
    for orbits, expected in (
        (l1.vertical_orbits, (0.09608022, 3.624140358, 828.4193)),
        (l1.halo_orbits("north"), (0.33183792, 2.909972165, 149.53528)),
    ):
        orbit = next(crossings(orbits, lambda orbit: orbit.energy + 1.5002))
        assert (orbit.rho, orbit.period, orbit.multiplier) == pytest.approx(expected, rel=2e-7)


@pytest.mark.parametrize(("mu", "point"), [(1e-7, "L2"), (0.1, "L1")])
def test_halo_branches_mirror_each_other(mu, point):
    libration = LibrationPoint(ELLIPTIC, {"mu": mu, "e": 0.0}, point)
    north, south = (libration.halo(0.05, branch) for branch in ("north", "south"))
    assert north.rho == pytest.approx(0.05, abs=1e-8)
    assert north.points[2].max() > -north.points[2].min()
    np.testing.assert_allclose(south.points[2], -north.points[2], atol=1e-10)
    assert abs(libration.halo_bifurcation.points[2]).max() < 1e-12


def test_a_negative_multiplier_goes_through_the_double_cover():
    guess = [-1.0637859, 0, -0.2004016, 0, -1.0637859 + 0.1776102, 0]  # near a southern halo orbit of Earth-Moon L2
    torus = hpctori.torus_from_orbit("elliptic", guess, 2.1, amplitude=1e-3, parameters={"mu": 0.0121505856, "e": 0})
    assert torus.period == pytest.approx(2 * 2.1, rel=0.03)
    np.testing.assert_allclose(
        torus.W[: torus.segments // 2].mean(1), -torus.W[torus.segments // 2 :].mean(1), atol=1e-3
    )
    assert invariance_errors(torus, 4) < (1e-9, 1e-5)


def test_only_a_saddle_centre_orbit_has_tori_named_by_rho(l1):
    with pytest.raises(hpctori.InputError, match="has 2 hyperbolic pairs"):
        require_saddle_centre(l1.vertical_orbits[-1])
    with pytest.raises(hpctori.InputError, match="has 2 elliptic pairs"):
        # A planar orbit that circles the Earth, against the turning of the frame, is stable.
        require_saddle_centre(orbit_through(ELLIPTIC, l1.parameters, np.array([-0.996997, 0, 0, 0, -1.0318, 0]), 0.541))


def test_a_resonant_orbit_moves_to_a_noble_one(l1, caplog):
    resonant = l1.halo(0.2, "north")
    assert 1e-3 < abs(off_resonance(resonant).rho - 0.2) < 2.1e-3
    assert "near the resonance 1/5" in caplog.text
    quiet = with_rho(resonant, 0.21)
    assert off_resonance(quiet) is quiet


def test_noble_numbers_end_in_ones():
    for number in np.random.default_rng(0).uniform(0.01, 0.49, 20):
        noble = noble_near(number, 1.6e-4)
        assert abs(noble - number) <= 1.6e-4
        rest, quotients, (older, denominator) = Fraction(noble), [], (0, 1)
        while denominator < 1e6:
            quotient, rest = divmod(1 / rest, 1)
            quotients.append(quotient)
            older, denominator = denominator, quotient * denominator + older
        assert quotients[-8:] == [1] * 8


def test_tori_are_shared_by_largest_remainders():
    assert shares([1, 1, 2.1], 5) == [1, 1, 3]
    for lengths in np.random.default_rng(0).random((20, 7)):
        counts = shares(lengths, 101)
        assert sum(counts) == 101
        assert abs(counts - 101 * lengths / lengths.sum()).max() < 1


def test_the_plan_is_at_the_midpoints_of_a_row(family, l1):
    first, last = (orbit.period for orbit in l1.verticals_with(RHO))
    periods = [row["T"] for row in family.table() if row["rho"] == RHO]
    assert periods == pytest.approx(first + (last - first) * (np.arange(3) + 0.5) / 3, abs=1e-10)


def test_every_shipped_config_is_valid():
    studies = {path.stem: Study(read_config(path), directory=path.parent) for path in PROJECT.glob("configs/*.toml")}
    assert len(set(studies["sun-earth-l1"].family.rhos)) == 77


def test_a_blocked_row_is_entered_from_its_other_end(monkeypatch):
    reach = Growth.reach

    def walled(growth, candidate):
        if (growth.value - 3.6) * (growth.row.ends[candidate.end] - 3.6) <= 0:
            raise Failure(Outcome.STEP_TOO_SMALL, reason="no-headway")
        return reach(growth, candidate)

    monkeypatch.setattr(Growth, "reach", walled)
    study = Study(parse_config(PAIR))
    walked = list(grow(study, study.family.row(0, (RHO,), [3.5, 3.6, 3.8, 3.87]), 1.0))
    assert [(place, candidate.end) for place, candidate, _ in walked] == [(0, 0), (3, 1), (2, 1), (1, 0)]
    assert walked[-1].result.cause == "step-too-small"


@pytest.mark.parametrize(("kind", "rho"), [("lissajous", [0.0883, 0.0934]), ("quasi-halo", [0.3063])])
def test_a_family_on_one_energy_level(tmp_path, kind, rho):
    config = {"system": {"mu": 3.040357143e-6}, "family": {"kind": kind, "rho": rho, "energy": -1.5002}}
    table = hpctori.run(config, tmp_path).table()
    assert [row["rho"] for row in table] == rho
    assert [row["energy"] for row in table] == pytest.approx([-1.5002] * len(rho), abs=1e-10)


def test_a_row_of_quasi_halo_tori_starts_at_its_halo_orbit(l1):
    config = {"system": {"name": "sun-earth"}, "family": {"kind": "quasi-halo", "rho": 0.0785940665957108, "tori": 2}}
    first, second = (record.T for record in plan(Study(parse_config(config)).family))
    assert first - (second - first) / 2 == pytest.approx(l1.halo(0.0785940665957108, "north").period, abs=1e-9)
