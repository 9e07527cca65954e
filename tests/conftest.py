import json
import logging
import signal
import sys
from types import SimpleNamespace

import pytest

import hpctori
from hpctori.cli.main import main
from hpctori.flow.cache import prepare_compiler
from tests.support.advice import assert_advice_fits
from tests.support.studies import RHO, SMALL_FAMILY, around_nrho

prepare_compiler()
# A shell ignores Ctrl-C for what it starts in the background, and the processes of our tests would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    # A skipped test proves nothing, and pytest-mpi skips silently when it is started the wrong way.
    if report.skipped:
        report.outcome, report.longrepr = "failed", f"skipped: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def circular():
    return hpctori.compute_torus(rho=RHO, period=3.6, eccentricity=0, tolerance=1e-11)


@pytest.fixture(scope="session")
def lifted():
    return hpctori.compute_torus(rho=RHO, period=3.6, tolerance=1e-11)


@pytest.fixture(scope="session")
def doubled():
    """A torus that passes close to the Moon, around an orbit with a negative multiplier."""
    return around_nrho()


@pytest.fixture(scope="session")
def family(tmp_path_factory):
    """A finished run that no test may change."""
    return hpctori.run(SMALL_FAMILY, tmp_path_factory.mktemp("family"))


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Runs the command in this process, in an empty folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)}

    def run(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["hpctori", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending, monkeypatch.context() as patch:
            patch.setattr(logging.root, "handlers", [])  # so that the command prints its warnings
            main()
        out, err = capsys.readouterr()
        assert ending.value.code == status, err
        assert "Traceback" not in err
        assert_advice_fits(sys.argv[1:], err if "--help" in arguments else out + err)
        return SimpleNamespace(out=out, err=err, json=lambda: json.loads(out))

    yield run
    for number, handler in handlers.items():
        signal.signal(number, handler)
