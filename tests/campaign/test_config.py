import pytest

from hpctori import InputError
from hpctori.campaign.config import read_config
from tests.support.studies import PROJECT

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


def test_a_legacy_code_page_is_not_guessed_at(tmp_path):
    (tmp_path / "x.toml").write_bytes(b"\n# \xe9\n" + CLEAN.read_bytes())
    with pytest.raises(InputError, match=r"line 2.*UTF-8"):
        read_config(tmp_path / "x.toml")
