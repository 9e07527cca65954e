"""Flags, keywords and the keys of a config come from one schema, and so mean and refuse the same things."""

import pickle

import pytest

import hpctori
from hpctori.errors import flag_words
from hpctori.request.config import parse_config, read_config
from hpctori.request.family import family_key_names
from hpctori.request.request import RunKeys
from hpctori.request.schema import BY_OPTION, KEYS
from hpctori.request.system import SystemKeys
from hpctori.solver.settings import Settings
from tests.support.studies import PROJECT

HALO = {"system": "earth-moon", "family": "halo", "az": "20000km", "amplitude": 0}
ROW = {"system": "sun-earth", "rho": 0.0898370292, "period": 3.6}
STATE = [-1.16370501, 0, -0.11485648, 0, -0.96000026, 0]


def as_config(options):
    config = {"system": {}, "family": {}, "solver": {}}
    for name, value in options.items():
        config[BY_OPTION[name].table][BY_OPTION[name].name] = value
    return config


def as_flags(options):
    return [word for name, value in options.items() for word in flag_words(name, value)]


def test_the_schema_has_the_keys_of_the_tables():
    tables = {"system": SystemKeys.model_fields, "family": family_key_names(), "solver": Settings.model_fields}
    tables["run"] = [field.alias or name for name, field in RunKeys.model_fields.items()]
    assert {(key.table, key.stored_as) for key in KEYS} == {(table, key) for table in tables for key in tables[table]}


@pytest.mark.parametrize(
    "options",
    [
        HALO | {"family": "butterfly", "point": "L1"},
        HALO | {"family": "dro"},
        HALO | {"family": "hallo"},
        HALO | {"branch": "east"},
        HALO | {"jacobi": 3.1},
        HALO | {"member": 0},
        HALO | {"az": "-5km"},
        HALO | {"az": "5d"},
        HALO | {"rho": 0.1},
        HALO | {"mu": 0.01},
        HALO | {"eccentricity": 1},
        ROW | {"point": "L3"},
        ROW | {"energy": -1.5002},
        ROW | {"amplitude": 0.001},
        ROW | {"tolerance": 1e-20},
        ROW | {"segments": 65},
        ROW | {"grid": [64]},
        ROW | {"length_km": -1},
        ROW | {"model": "bicircular"},
    ],
    ids=lambda options: " ".join(as_flags(options)),
)
def test_all_three_refuse_the_same(cli, options):
    cli("torus", *as_flags(options), "-o", "x.h5", status=2)
    with pytest.raises(hpctori.InputError):
        hpctori.compute_torus(**options)
    with pytest.raises(hpctori.InputError):
        hpctori.run(as_config(options), "out")


@pytest.mark.parametrize("path", sorted(PROJECT.glob("configs/*.toml")), ids=lambda path: path.stem)
def test_a_request_reaches_other_ranks_as_it_is(path):
    assert pickle.loads(pickle.dumps(read_config(path))) == read_config(path)


def test_the_frame_of_a_state_has_one_name_and_keeps_its_old_one(cli):
    options = {"system": "earth-moon", "state": STATE, "orbit_period": 3.29503, "state_frame": "paper"}
    assert cli("orbit", *as_flags(options), "--json").json() == hpctori.find_orbit(**options)
    family = {"kind": "orbit", "state": STATE, "orbit_period": 3.29503}
    new, old = ({"system": {"name": "earth-moon"}, "family": family | {key: "jpl"}} for key in ("state_frame", "frame"))
    assert parse_config(new) == parse_config(old)


def test_a_whisker_is_chosen_by_the_same_flag_in_a_picture_and_in_a_file(cli, family, tmp_path):
    for flag in ("manifold", "kind"):
        cli("plot", "manifold", family.path, f"--{flag}", "stable", "--count", 2, "--circular", "-o", f"{flag}.png")
    assert (tmp_path / "manifold.png").read_bytes() == (tmp_path / "kind.png").read_bytes()
    assert "--kind" not in cli("plot", "manifold", "--help").out
