"""Runs the examples of the manual, and of each released one: a page's `sh` and `python` blocks, in an empty folder."""

import os
import re
import sys
import tomllib

import pytest

from hpctori.request.config import parse_config
from tests.families.test_catalogue import as_csv
from tests.support.studies import BIN, PROJECT, execute

PAGES = [PROJECT / "README.md", *sorted(PROJECT.glob("docs/*.md"))]
RELEASED_PAGES = sorted(PROJECT.glob("tests/data/release-*/manual/*.md"))


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def scripts():
    """Those of each page, and of each released page whose examples have changed since."""
    found = {}
    for page in [*PAGES, *RELEASED_PAGES]:
        found.setdefault(tuple("".join(blocks(page, language)) for language in ("sh", "python")), page)
    return [pytest.param(*code, id=str(page.relative_to(PROJECT))) for code, page in found.items() if any(code)]


@pytest.mark.parametrize(("shell", "python"), scripts())
def test_the_examples_run(shell, python, tmp_path):
    (tmp_path / "halos.csv").write_text(as_csv())
    options = {"cwd": tmp_path, "env": {"PATH": f"{BIN}:{os.environ['PATH']}"}, "timeout": 550}
    assert execute("bash", "-ex", "-c", shell, **options).returncode == 0
    assert execute(sys.executable, "-c", python, **options).returncode == 0


def test_the_configs_in_the_manual_parse():
    assert [parse_config(tomllib.loads(block)) for page in PAGES + RELEASED_PAGES for block in blocks(page, "toml")]


def test_the_reference_of_keys_is_up_to_date():
    assert execute(sys.executable, PROJECT / "scripts/write_keys.py").stdout == (PROJECT / "docs/keys.md").read_text()


def test_links_lead_somewhere():
    links = [
        page.parent / link
        for page in PAGES
        for link in re.findall(r"(?<!\w)\[[^]]*\]\((?!https?:)([^)#]+)", page.read_text())
    ]
    assert [link for link in links if not link.exists()] == []
