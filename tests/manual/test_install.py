"""The package, installed away from the checkout."""

import json
import os
import re
import sys
import tomllib
from pathlib import Path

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


def pythons():
    """The oldest and the newest that are supported, of those on the path and of pyenv's."""
    folders = [*os.get_exec_path(), *Path(os.environ.get("PYENV_ROOT", "~/.pyenv")).expanduser().glob("versions/*/bin")]
    found = {sys.version_info.minor: Path(sys.executable)}
    for program in (program for folder in folders for program in Path(folder).glob("python3.1[1-9]")):
        if execute(program, "-c", "import ensurepip", status=None).returncode == 0:
            found.setdefault(int(program.suffix[1:]), program)
    return [pytest.param(found[minor], id=f"3.{minor}") for minor in sorted({min(found), max(found)})]


@pytest.mark.parametrize("python", pythons())
def test_a_plain_install_takes_versions_that_work(tmp_path, python):
    """Without constraints.txt, so with the newest that pyproject.toml allows."""
    execute(python, "-m", "venv", tmp_path / "venv")
    tools = tmp_path / "venv/bin"
    address = PROJECT.as_uri().replace("://", "://localhost", 1)  # the pip of Python 3.11 wants a host
    execute(tools / "python", *PIP[1:], "install", f"hpctori[mpich] @ git+{address}", timeout=500)
    script = """
        hpctori init
        mpiexec -n 2 hpctori run quickstart.toml -o out | grep "12 lifted"
        hpctori torus --system earth-moon --eccentricity 0 --ay 30000km --az 42000km -o l1.h5
        hpctori connect l1.h5 l1.h5 --frame local --plane x=0 --crossings 1,2 --sampling 24 -o paths.npz --json >found
    """
    execute("bash", "-exc", script, cwd=tmp_path, env={"PATH": f"{tools}:{os.environ['PATH']}"})
    assert len(json.loads((tmp_path / "found").read_text())["connections"]) == 8


def test_the_conda_recipe_has_the_same_bounds():
    needs = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]["dependencies"]
    widest = {need.partition(">")[0]: need.partition(";")[0] for need in needs}
    recipe = re.search(r"conda create.*?conda activate", (PROJECT / "README.md").read_text(), re.DOTALL)[0]
    assert set(re.findall('"(.*?)"', recipe.replace("heyoka.py", "heyoka"))) == set(widest.values())
    assert all("<" in need for need in widest.values())
