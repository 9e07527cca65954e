import re

import pytest

import hpctori
from hpctori import InputError
from hpctori.request.config import parse_config, read_config
from tests.support.studies import PROJECT, RHO

CLEAN = PROJECT / "configs/quickstart.toml"


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.upper().encode(),
        lambda text: text.lower().encode(),
    ],
)
def test_configs_as_people_save_them(tmp_path, saved):
    (tmp_path / "x.toml").write_bytes(saved(CLEAN.read_text()))
    assert read_config(tmp_path / "x.toml") == read_config(CLEAN)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("tolerance =", "tolerence =", "did you mean 'tolerance'"),
        ("[solver]", "[solvers]", "did you mean 'solver'"),
        ("[solver]", "", r"belongs in \[solver\]"),
        ('"sun-earth"', '"sun-erth"', "did you mean 'sun-earth'"),
        ('"lissajous" ', '"halo"', "quasi-halo"),
        ("tori = 12", "tori = 2000000", "1000000"),
        ("tori = 12", "tori = true", "true or false"),
        ("tori = 12", "tori = 12\nTORI = 3", "twice"),
        ("tori = 12", "tori = 12\nenergy = -1.5", "exactly one"),
        ("tori = 12", "tori = 12\namplitude = 1", "no meaning"),
        ("[0.08983702918486776]", "{ from = 0.05, to = 0.06, cont = 3 }", "did you mean 'count'"),
        ("[0.08983702918486776]", "[nan]", "finite"),
        ("1e-9", "1e-16", "floor"),
        ("1e-9", "0,5", "line 13"),
        ("1e-9", "1e-9\ngrid = [8192, 8192]", "over the limit"),
        ("# Twelve", "#" + "x" * 2**20, "limit of 1 MB"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_config_names_its_fault(tmp_path, old, new, message):
    (tmp_path / "x.toml").write_text(CLEAN.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        read_config(tmp_path / "x.toml")


def test_a_legacy_code_page_is_not_guessed_at_where_it_matters(tmp_path):
    (tmp_path / "x.toml").write_bytes(b"\n# \xe9\n" + CLEAN.read_bytes())
    assert read_config(tmp_path / "x.toml") == read_config(CLEAN)
    (tmp_path / "x.toml").write_bytes(b'[system]\nmodel = "mod\xe8le.py"\n')
    with pytest.raises(InputError, match=r"line 2.*UTF-8"):
        read_config(tmp_path / "x.toml")


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("kind = “lissajous”", "straight quotes"),
        ("point = L1", 'needs quotes: "L1"'),
        ("kind = quasi-halo # of L1", 'needs quotes: "quasi-halo"'),
        ("rho = [0.07, .0898]", "before its point: 0.0898"),
        ("energy = -.5", "before its point: -0.5"),
        ("period = 3.", "after its point: 3.0"),
        ("period = 3,6", "as in 3.6"),
        ("rho = 0,08", "as in 0.08"),
        ("rho = [0,0898]", "as in 0.0898"),
        ("period = 3.5, 3.6", "[3.5, 3.6]"),
        ("period = (3.5, 3.6)", "[3.5, 3.6]"),
        ("period = [3.5 3.6]", "commas"),
        ("rho = 1/12", "arithmetic"),
        ("energy = \u22121.5", "minus sign"),
        ("tori: 12", "tori = VALUE"),
        ("symmetry = False", "small letters"),
        ("mode = 2", "given twice"),
        ("[solver", "close the name"),
        ('model = "C:\\models\\hill.py"', "forward slashes"),
    ],
)
def test_a_fault_of_toml_is_shown_with_its_cure(tmp_path, line, cure):
    (tmp_path / "x.toml").write_text(f"[family]\nmode = 1\n{line}\n\n[system]\n")
    with pytest.raises(InputError, match="line 3") as refusal:
        read_config(tmp_path / "x.toml")
    first, shown, _ = str(refusal.value).split("\n")
    assert cure in first
    assert shown.split() == line.split()


def test_a_system_is_known_by_its_bodies_and_no_other_is_suggested():
    def named(name):
        return parse_config({"system": {"name": name}, "family": {"rho": 0.1, "tori": 1}}).system.name

    assert [named(name) for name in ("earth-sun", "Earth Moon", "moon_earth")] == ["sun-earth", *["earth-moon"] * 2]
    for name in ("sun-uranus", "earth-mars", "sun-moon"):
        with pytest.raises(InputError, match="choose from"):
            named(name)


@pytest.mark.parametrize(
    ("system", "family", "warning"),
    [
        ({"name": "earth-moon", "parameters": {"mu": 3.04e-6}}, {}, "not of earth-moon.*that of sun-earth"),
        ({"mu": 3e-6, "parameters": {"mu": 4e-6}}, {}, "parameters.mu = 4e-06 overrides mu"),
        ({"mu": 3e-6, "eccentricity": 0.1, "parameters": {"e": 0.0}}, {}, "overrides eccentricity"),
        ({"mu": 3e-6, "model": "bicircular"}, {}, "is not theirs"),
        ({"name": "sun-earth"}, {"branch": "south"}, "has no effect on lissajous"),
        ({"name": "sun-earth"}, {"rho": [RHO, 0.07, RHO]}, "rows 0 and 2 have the same rho.*once"),
        ({"name": "sun-earth"}, {"rho": {"from": 0.0898, "to": 0.089801, "count": 2, "noble_within": 1e-3}}, "smaller"),
        ({"name": "sun-earth", "parameters": {"mu": 3.0542e-6, "e": 0.01}}, {}, r"\A\Z"),
    ],
)
def test_a_config_that_hardly_means_what_it_says_runs_with_a_warning(caplog, tmp_path, system, family, warning):
    config = {"system": system, "family": {"rho": RHO, "tori": 3} | family}
    assert hpctori.run(config, tmp_path, stage="plan").counts()["pending"] == 3
    assert re.search(warning, caplog.text)
