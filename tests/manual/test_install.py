"""The package, installed away from the checkout."""

import sys

import pytest

from tests.support.studies import PROJECT, execute

PIP = (sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check")


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_package_runs_a_config(tmp_path, source):
    requirement = f"git+{PROJECT.as_uri()}"
    if source == "wheel":
        execute(*PIP, "wheel", "--no-deps", "--wheel-dir", tmp_path, PROJECT)
        (requirement,) = tmp_path.glob("*.whl")
    execute(*PIP, "install", "--no-deps", "--target", tmp_path / "site", requirement)
    options = {"cwd": tmp_path, "env": {"PYTHONPATH": str(tmp_path / "site")}}
    assert str(tmp_path) in execute(sys.executable, "-c", "import hpctori; print(hpctori.__file__)", **options).stdout
    command = tmp_path / "site/bin/hpctori"
    assert "array.sh" in execute(command, "init", "array", **options).stdout
    execute(command, "init", **options)
    assert "12 lifted" in execute(command, "run", "quickstart.toml", "-o", "out", **options).stdout
