import sys
from types import SimpleNamespace

import pytest

from hpctori.cli.main import main


@pytest.mark.usefixtures("cli")
@pytest.mark.parametrize("arguments", [["--no-such-flag"], ["status", "none.h5"]])
def test_an_error_and_its_newline_are_one_write(monkeypatch, arguments):
    writes = []
    monkeypatch.setattr(sys, "argv", ["hpctori", *arguments])
    monkeypatch.setattr(sys, "stderr", SimpleNamespace(write=writes.append, flush=lambda: None, isatty=lambda: False))
    with pytest.raises(SystemExit):
        main()
    (message,) = filter(None, writes)
    assert arguments[-1] in message
    assert message.endswith("\n")
