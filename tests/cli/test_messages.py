"""The `cli` fixture also checks, for every test, that advice names only flags of the command it is meant for."""

import os
import re
import runpy
import shlex
import subprocess
from pathlib import Path

import pytest

import hpctori
from hpctori.cli.verbs.torus import torus
from hpctori.errors import FAILURES, Caller, Finding
from hpctori.numerics.multipliers import multiplier_text
from hpctori.report.advice import advice
from hpctori.request.config import parse_config
from tests.support.advice import assert_advice_fits
from tests.support.studies import BIN, PAIR, PROJECT, RHO, write_config

EASY = ("--rho", RHO, "--period", 3.48)


@pytest.mark.parametrize("solver", [{}, {"grid": [8, 8]}, None])
def test_the_remedy_for_each_cause_is_a_flag_of_torus(solver):
    config = {} if solver is None else parse_config(PAIR | {"solver": solver}).as_data()
    command = Caller({option.name for option in torus.params}, is_command=True)
    remedies = " ".join(command.spell(advice(Finding(cause), config)) for cause in FAILURES)
    assert "--effort" in remedies or not config
    assert_advice_fits(["torus"], remedies)
    assert "solver." not in remedies


def test_following_the_advice_gives_the_torus(cli):
    failed = cli("torus", *EASY, "--effort", 0.002, "-o", "x.h5", status=1).err
    assert "`hpctori torus ... --effort 0.02`" in cli("status", "x.h5").out
    cli("torus", *EASY, *re.search(r"try (.*?)\. .*Add (\S+)", failed).expand(r"\1 \2").split(), "-o", "x.h5")
    cli("run", write_config("x.toml", PAIR | {"solver": {"effort": 0.002}}), "-o", "out")
    advised = shlex.split(re.search(r"`hpctori (.*)`", cli("status", "out/atlas.h5").out)[1])
    assert "2 lifted" in cli(*advised).out


def test_the_advice_for_a_missing_circular_torus_follows_its_cause(cli):
    assert "--max-grid 32" in cli("torus", "--rho", RHO, "--period", 3.6, "--max-grid", 16, "-o", "x.h5", status=1).err
    config = {"system": PAIR["system"], "family": {"rho": RHO, "period": 3.6}, "solver": {"max_grid": 16}}
    assert "max_grid = 32 under [solver]" in cli("run", write_config("x.toml", config), "-o", "out").out


@pytest.mark.parametrize("tolerance", [1e-6, 1e-9])
def test_every_digit_of_the_multiplier_is_right(cli, lifted, tolerance):
    printed = cli("torus", "--rho", RHO, "--period", 3.6, "--tolerance", tolerance, "-o", "x.h5").out
    shown = re.search(r"multiplier +(\S+)", printed)[1]
    assert abs(float(shown) - lifted.multiplier) < 0.6 * 10 ** -len(shown.partition(".")[2])
    assert len(shown.replace(".", "")) in (range(3, 7) if tolerance == 1e-6 else range(6, 9))


def test_a_multiplier_keeps_its_zeros():
    shown = [multiplier_text(value, error) for value, error in ((999.99996, 2e-6), (-2.5, 1e-4), (123456.7, None))]
    assert shown == ["1000.00", "-2.500", "123000"]


def test_a_result_under_the_name_of_an_export_is_refused_and_an_old_one_is_still_read(cli):
    assert "hpctori export t.h5 -o t.npz" in cli("torus", *EASY, "--eccentricity", 0, "-o", "t.npz", status=2).err
    cli("torus", *EASY, "--eccentricity", 0, "-o", "t.h5")
    Path("t.h5").rename("t.npz")
    assert cli("validate", "t.npz", "--dense-memory", 0, "--json").json()["ok"]
    cli("export", "t.npz", "-o", "real.npz")
    refusal = cli("status", "real.npz", status=2).err
    assert "`hpctori validate real.npz`" in refusal
    assert "damaged" not in refusal
    assert "binary file" in cli("run", "t.npz", "-o", "out", status=2).err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("torus", *EASY, "-o", "."), "is a folder"),
        (("torus", *EASY, "--grid", "9" * 5000, "-o", "x.h5"), "N1xN2"),
        (("torus", *EASY, "--segments", 0, "-o", "x.h5"), "--segments 0 should be"),
        (("torus", *EASY, "--system", "sun-erth", "-o", "x.h5"), "--system sun-erth is no known system; did you"),
        (("status", "x" * 300), "too long"),
        (("export", "RESULT", "--torus", 0, "--manifold", "stable", "--time", 1e308, "-o", "x.csv"), "smaller --time"),
        (("plot", "manifold", "RESULT", "--offset", 1e308, "-o", "x.png"), "far from the torus"),
        (("plot", "section", "RESULT", "--circular", "--torus", 0, "--plane", "x=5", "-o", "x.png"), "is from -0.99"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_absurd_input(cli, family, arguments, message):
    assert message in cli(*(family.path if word == "RESULT" else word for word in arguments), status=2).err


@pytest.mark.parametrize("verb", ["status", "--help", "run"])
def test_a_closed_pipe_is_no_error(family, tmp_path, verb):
    config = write_config(tmp_path / "x.toml", PAIR)
    words = {"status": [family.path], "--help": [], "run": [config, "-o", tmp_path / "out"]}[verb]
    reader, writer = os.pipe()
    os.close(reader)
    ended = subprocess.run([BIN / "hpctori", verb, *words], stdout=writer, stderr=writer if verb == "run" else -1)
    os.close(writer)
    assert (ended.returncode, ended.stderr or b"") == (0, b"")
    assert verb != "run" or hpctori.load(tmp_path / "out").counts()["lifted"] == 2


@pytest.mark.parametrize(
    ("machine", "obstacle"),
    [
        (("Linux", "x86_64", "glibc", "2.28"), ""),
        (("Linux", "aarch64", "glibc", "2.100"), ""),
        (("Linux", "x86_64", "glibc", "2.17"), "Linux with glibc 2.17"),
        (("Linux", "x86_64", "", ""), "Linux without glibc"),
        (("Darwin", "arm64", "", ""), "Darwin on arm64"),
    ],
)
def test_make_knows_where_there_is_no_wheel(machine, obstacle):
    assert runpy.run_path(str(PROJECT / "scripts/check_platform.py"))["obstacle"](*machine) == obstacle
