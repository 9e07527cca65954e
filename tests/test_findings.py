"""Findings and moves are data, from the solver to the file, the JSON and Python."""

import ast
import json
import pickle
import pickletools

import numpy as np
import pytest

import hpctori
from hpctori.compute.algorithm import first_success
from hpctori.errors import Failure, flag_words
from hpctori.families.rows import Candidate
from hpctori.report.sentences import FINDINGS, MOVES
from hpctori.store.reading import read_file
from tests.support.studies import PROJECT

OLD = PROJECT / "tests/data/release-c74c74f/results"
BENT = {"rho": 0.0549, "period": 3.4415, "max_bend": 0.1, "tolerance": 1e-7}
TINY = {"system": "earth-moon", "family": "lyapunov", "ay": "500km", "amplitude": 0, "tolerance": 1e-7}


def stored(cli, options, status=0):
    cli("torus", *(word for item in options.items() for word in flag_words(*item)), "-o", "x.h5", status=status)
    return cli("status", "x.h5", "--json").json()["tori"][0]


@pytest.fixture(autouse=True)
def without_the_search_nearby(monkeypatch):
    monkeypatch.setattr("hpctori.compute.nearby.success", lambda *_: "")


def test_a_finding_is_the_same_in_python_in_the_json_and_from_the_text_of_an_old_file(cli):
    with pytest.raises(hpctori.Failure) as caught:
        hpctori.compute_torus(**BENT)
    finding, turns = caught.value.finding, 10 * BENT["rho"] - BENT["period"] / (2 * np.pi)
    assert (finding["stage"], finding["parameter"], finding["kappa"]) == ("lift", "e", [10, 0, -1])
    assert finding["divisor"] == pytest.approx(abs(1 - np.exp(1j * np.pi * turns)), rel=1e-6)
    assert pickle.loads(pickle.dumps(caught.value)).finding == json.loads(json.dumps(finding))
    for row in (stored(cli, BENT, 1), hpctori.load(OLD / "resonance.h5").table()[0]):
        assert 0 < row["finding"]["reached"] == row["eccentricity_reached"] < 0.0167
        assert all(row["finding"][key] == finding[key] for key in ("stage", "parameter", "kappa"))
        for key in ("divisor", "bend"):
            assert row["finding"][key] == pytest.approx(finding[key], rel=0.05)


def test_a_missing_circular_torus_has_the_finding_of_its_own_stage(cli):
    new = stored(cli, {"rho": 0.08983702918486776, "period": 3.6, "max_grid": 16}, 1)
    for row in (new, hpctori.load(OLD / "no-circular-torus.h5").table()[0]):
        assert (row["finding"]["cause"], row["finding"]["stage"], row["moved"]) == ("grid-limit", "circular", {})


def test_what_was_moved_stays_with_the_torus(cli):
    row, period = stored(cli, TINY), hpctori.find_orbit("earth-moon", family="lyapunov", ay="500km")["period"]
    torus = hpctori.load("x.h5").torus()
    torus.save("y.h5")
    copies = hpctori.load("y.h5").torus(), pickle.loads(pickle.dumps(torus))
    assert row["finding"] is None
    assert [copy.moved for copy in copies] == [row["moved"]] * 2
    for moved in (row["moved"], hpctori.load(OLD / "moved.h5").torus().moved):
        # The old sentence has two digits of the difference.
        assert (moved["period"]["asked"], moved["period"]["given"]) == pytest.approx((period, torus.period), abs=1e-4)
    (entry,) = read_file(hpctori.load("x.h5").path).sections["lifted"]
    assert entry.record.candidate["keeps_size"]


def test_a_pickled_torus_names_nothing_private(lifted):
    words = {word for _, word, _ in pickletools.genops(pickle.dumps(lifted)) if isinstance(word, str)}
    assert {word for word in words if "hpctori" in word} == {"hpctori"}


def test_every_reason_has_a_sentence_and_every_sentence_a_reason():
    paths = [path for path in PROJECT.glob("hpctori/**/*.py") if path.name != "sentences.py"]
    nodes = [node for path in paths for node in ast.walk(ast.parse(path.read_text()))]
    texts = {node.value for node in nodes if isinstance(node, ast.Constant)}
    reasons = [node.value for node in nodes if isinstance(node, ast.keyword) and node.arg == "reason"]
    assert {reason.value for reason in reasons if isinstance(reason, ast.Constant)} <= {*FINDINGS, *MOVES}
    assert {reason.removeprefix("turns-back-") for reason in (*FINDINGS, *MOVES)} <= texts


class Stage:
    """Each candidate ends as the next of its `causes`, which are keyed by its move. None is a success."""

    def __init__(self, causes):
        self.causes, self.tried = causes, []

    def effort(self, candidate):
        return 1 if candidate.brief else 30

    def last_resorts(self, candidate, finding):
        return []

    def reach(self, candidate):
        self.tried.append((move := candidate.moves.get("period", 0), self.effort(candidate)))
        if cause := self.causes[move].pop(0):
            raise Failure(cause)
        return "torus"


@pytest.mark.parametrize(
    ("causes", "tried", "end"),
    [
        ({0: [None]}, [(0, 1)], "torus"),
        ({0: ["resonance"], 1: ["fold"], 2: [None]}, [(0, 1), (1, 1), (2, 1)], "torus"),
        ({0: ["resonance"], 1: ["fold"], 2: ["effort-limit"]}, [(0, 1), (1, 1), (2, 1)], "resonance"),
        ({0: ["effort-limit", "collapse"], 1: ["fold"], 2: ["fold"]}, [(0, 1), (1, 1), (2, 1), (0, 30)], "collapse"),
        ({0: ["round-off"]}, [(0, 1)], "round-off"),
    ],
)
def test_the_loop_over_candidates(causes, tried, end):
    stage, candidates = Stage(causes), [Candidate(), *(Candidate(moves={"period": move}) for move in (1, 2))]
    try:
        _, found = first_success(stage, candidates)
    except Failure as failure:
        found = failure.outcome
        assert len(failure.finding.get("tried", ["alone"])) == len(tried)
    assert (stage.tried, found) == (tried, end)
