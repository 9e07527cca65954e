"""Jobs on two hosts that each cache the shared folder, against the same jobs on one."""

import json
import signal
from contextlib import ExitStack

import pytest

import hpctori
from tests.support.hosts import ADDRESSES, WHEEL
from tests.support.studies import (
    LIFTING,
    LONG_ROW,
    PAIR,
    RHO,
    SMALL_FAMILY,
    advised,
    assert_same_tori,
    execute,
    started,
    wait_for_line,
    write_config,
)


def assert_equal_to(one_host, folder):
    atlas = hpctori.load(folder / "atlas.h5")
    assert atlas.counts() == one_host.counts()
    assert_same_tori(atlas.table(), one_host.table())
    assert all(atlas.torus(i).segments for i in atlas.ids())
    assert sorted(path.name for path in folder.rglob("*.h5*")) == ["atlas.h5", "plan.h5"]


def test_the_hosts_have_their_own_views_and_locks(hosts, place):
    alpha, beta = (hosts.on(host, place.shared) for host in ADDRESSES)
    execute(*beta, "test", "-e", "late", status=1)
    execute(*alpha, "touch", "late")
    execute(*beta, "test", "-e", "late", status=1)
    execute(*alpha, "flock", "lock", *beta, "flock", "--nonblock", "lock", "true")
    facts = json.loads(execute(*hosts.mpiexec(2, place.shared), "hpctori", "doctor", "--json", env=WHEEL).stdout)
    assert facts["nodes"] == 2


@pytest.mark.parametrize(("ranks", "group_size"), [(2, 1), (2, 2), (4, 2)])
def test_a_family_in_groups(hosts, place, family, ranks, group_size):
    write_config(place.disk / "x.toml", SMALL_FAMILY)
    # A look by the user, before the job, leaves "no such file" in the second host's cache.
    execute(*hosts.on("beta", place.shared), "ls", "out", status=2)
    command = ("hpctori", "run", "x.toml", "-o", "out", "--group-size", group_size)
    execute(*hosts.mpiexec(ranks, place.shared), *command, env=WHEEL)
    assert_equal_to(family, place.disk / "out")


def test_one_torus(hosts, place, lifted):
    command = ("hpctori", "torus", "--rho", RHO, "--period", 3.6, "-o", "x.h5")
    execute(*hosts.mpiexec(2, place.shared), *command, env=WHEEL)
    assert hpctori.load(place.disk / "x.h5").torus().multiplier == pytest.approx(lifted.multiplier, rel=1e-8)


def test_two_shards_at_once_and_two_merges_at_once(hosts, place, long_row):
    write_config(place.disk / "x.toml", LONG_ROW)

    def on_both(*commands):
        with ExitStack() as stack:
            jobs = [
                stack.enter_context(started(*hosts.on(host, place.shared), "hpctori", *command.split(), env=WHEEL))
                for host, command in zip(ADDRESSES, commands, strict=True)
            ]
            for job in jobs:
                errors = job.communicate(timeout=200)[1]
                assert job.returncode == 0, errors
                assert "damaged" not in errors

    on_both("run x.toml -o out --shard 0/2", "run x.toml -o out --shard 1/2")
    on_both("merge out", "merge out")
    assert_equal_to(long_row, place.disk / "out")


def test_usr1_and_resume(hosts, place, long_row):
    write_config(place.disk / "x.toml", LONG_ROW)
    with started(*hosts.mpiexec(2, place.shared), "hpctori", "run", "x.toml", "-o", "out", env=WHEEL) as job:
        wait_for_line(job, LIFTING)
        job.send_signal(signal.SIGUSR1)
        errors = job.communicate(timeout=60)[1]
    assert job.returncode == 75
    assert 2 <= hpctori.load(place.disk / "out").counts()["lifted"] < LONG_ROW["family"]["tori"]
    execute(*hosts.mpiexec(2, place.shared), "hpctori", *advised(errors), env=WHEEL)
    assert_equal_to(long_row, place.disk / "out")


def test_every_rank_of_a_script_reads_the_atlas_that_has_just_replaced_another(hosts, place):
    config = PAIR | {"family": {"rho": [0.0549], "period": [3.25, 3.437]}, "solver": {"effort": 0.024}}
    script = (
        "import hpctori\n"
        f"assert hpctori.run({config}, 'out').torus(0).period == 3.25\n"
        f"assert hpctori.run({config}, 'out', retry_effort=1).torus(1).period == 3.437\n"
        "assert hpctori.load('out/atlas.h5').counts()['lifted'] == 2"
    )
    assert "damaged" not in execute(*hosts.mpiexec(2, place.shared), "python", "-c", script, env=WHEEL).stderr


def test_compiled_code_stays_off_the_shared_folder(hosts, place):
    cache = {"HEYOKA_CACHE_DIR": str(place.shared / "cache")}
    report = execute(*hosts.on("alpha"), "hpctori", "doctor", "--json", env=WHEEL | cache).stdout
    assert "hpctori-jit" in json.loads(report)["JIT cache"]
    assert not list(place.disk.iterdir())
