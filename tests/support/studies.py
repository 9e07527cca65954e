"""Small studies, and running the command as a user would."""

import json
import os
import re
import shlex
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest

import hpctori

PROJECT = Path(__file__).parents[2]
BIN = Path(sys.executable).parent
RHO = 0.08983702918486776
RESONANT = ("--rho", 0.07859406659571076, "--period", 3.3885031958226253)
# In the resonance (10, 0, -1), of an order that the paper does not look at.
THIN = {"rho": 0.0549, "period": 3.4475}

SMALL_FAMILY = {"system": {"name": "sun-earth"}, "family": {"rho": [RHO, 0.0934], "tori": 5}}
PAIR = {"system": {"name": "sun-earth"}, "family": {"rho": [RHO], "period": [3.48, 3.49]}}
# To be interrupted. On two fast cores it must still outlast its first lines of progress by seconds.
LONG_ROW = {"system": {"name": "sun-earth"}, "family": {"rho": [RHO], "tori": 500}}
# A line of progress, once at least two tori are done.
LIFTING = r"tori: ([2-9]|\d\d+)/"

EARTH_MOON = 0.01215058560962404
NRHO_CSV = f"x0,y0,z0,vx0,vy0,vz0,Period,Mass ratio\n1.0221,0,-0.1821,0,-0.1033,0,1.5113,{EARTH_MOON}\n"


def around_nrho(**solver):
    state, circular = [-1.0221, 0, -0.1821, 0, 0.1033 - 1.0221, 0], {"mu": EARTH_MOON, "e": 0}
    return hpctori.torus_from_orbit("elliptic", state, 1.5113, amplitude=0.002, parameters=circular, **solver)


def write_config(path, config):
    tables = (
        f"[{name}]\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in table.items()) for name, table in config.items()
    )
    Path(path).write_text("\n".join(tables))
    return Path(path)


def assert_same_tori(table, expected, rel=1e-8):
    assert [(row["id"], row["outcome"]) for row in table] == [(row["id"], row["outcome"]) for row in expected]
    for key in ("T", "energy", "multiplier"):
        assert [row[key] for row in table] == pytest.approx([row[key] for row in expected], rel=rel)


def assert_identical(result, expected, circular=False):
    assert result.ids(circular) == expected.ids(circular)
    for torus in result.ids(circular):
        np.testing.assert_array_equal(result.torus(torus, circular).K, expected.torus(torus, circular).K)


def mpiexec(ranks):
    # With more ranks than cores, a rank that waits must give way.
    return [BIN / "mpiexec", "-genv", "MPIR_CVAR_ENABLE_HEAVY_YIELD", "1", "-n", ranks]


@contextmanager
def started(*command, env=None, **options):
    """A process in a session of its own, which is ended with the block."""
    process = subprocess.Popen(
        list(map(str, command)),
        env=os.environ | (env or {}),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        **options,
    )
    with process:
        try:
            yield process
        finally:
            if process.poll() is None:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)


def execute(*command, status=0, timeout=300, **options):
    with started(*command, **options) as process:
        out, err = process.communicate(timeout=timeout)
    assert status is None or process.returncode == status, out + err
    return subprocess.CompletedProcess(command, process.returncode, out, err)


def wait_for(condition, seconds=120, pause=0.02):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(pause)
    return value


def has_whole_row(folder):
    return any(Path(folder).glob("checkpoints/row-*-effort-*.h5"))


def wait_for_line(process, pattern):
    """Read the process's standard error up to the first line that matches."""
    seen = []
    for line in process.stderr:
        seen.append(line)
        if re.search(pattern, line):
            return
    raise AssertionError(f"it ended without {pattern!r}:\n{''.join(seen)}")


def advised(message):
    """The arguments of the command that a message says to go on with."""
    program, *arguments = shlex.split(re.search(r"Go on with: (.*)", message)[1])
    assert program == "hpctori"
    return arguments


def stored_bytes(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*.h5*") if path.is_file()}
