"""The Failure that a call must raise."""

import pytest

import hpctori


def failure_of(call, *arguments, **keys):
    with pytest.raises(hpctori.Failure) as caught:
        call(*arguments, **keys)
    return caught.value
