import pickle
import re

import pytest

import hpctori
from hpctori.errors import FAILURES, Outcome
from tests.support.studies import PROJECT, RHO


def test_the_manual_explains_every_outcome_of_a_lift():
    listed = re.findall(r"^\| `([a-z-]+)` \|", (PROJECT / "docs/method.md").read_text(), re.MULTILINE)
    assert set(listed) == {*FAILURES, Outcome.LIFTED, Outcome.PENDING}


def test_users_get_plain_strings(family):
    with pytest.raises(hpctori.Failure) as failure:
        hpctori.compute_torus(rho=RHO, period=3.6, effort=0.001)
    words = [failure.value.cause, pickle.loads(pickle.dumps(failure.value)).cause, family.table()[0]["outcome"]]
    assert [(type(word), word) for word in words] == [(str, "effort-limit"), (str, "effort-limit"), (str, "lifted")]


def test_an_unknown_word_is_kept():
    assert str(pickle.loads(pickle.dumps(Outcome("folded")))) == "folded"
    assert pickle.loads(pickle.dumps(Outcome.LIFTED)) is Outcome.LIFTED
    assert str(hpctori.Failure("folded", "at e = 0.1")).startswith("folded: at e = 0.1")
