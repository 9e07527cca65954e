import json
import os
import signal
import sys
from textwrap import dedent

import pytest

import hpctori
from tests.support import orbits
from tests.support.ranks import run_rank_tests
from tests.support.studies import (
    BIN,
    LONG_ROW,
    PAIR,
    RHO,
    SMALL_FAMILY,
    THIN,
    assert_same_tori,
    execute,
    has_whole_row,
    mpiexec,
    started,
    wait_for,
    write_config,
)

HPCTORI = BIN / "hpctori"


@pytest.mark.parametrize(
    ("ranks", "group_sizes"), [(1, [1]), (2, [1, 2]), (3, [2, 3]), pytest.param(4, [1, 3], marks=pytest.mark.slow)]
)
def test_ranks_and_groups(family, tmp_path, ranks, group_sizes):
    run_rank_tests(mpiexec(ranks), group_sizes, family, tmp_path)


@pytest.mark.slow
def test_one_torus_on_the_whole_world_from_a_cold_cache_that_cannot_be_written(lifted, tmp_path):
    (tmp_path / "file").touch()
    cache = {"HEYOKA_CACHE_DIR": str(tmp_path / "file/cache"), "TMPDIR": str(tmp_path)}
    out = execute(
        *mpiexec(2), HPCTORI, "torus", "--rho", RHO, "--period", 3.6, "-o", tmp_path / "x.h5", env=cache
    ).stdout
    assert out.count("multiplier") == 1
    assert hpctori.load(tmp_path / "x.h5").torus().multiplier == pytest.approx(lifted.multiplier, rel=1e-8)
    assert any((tmp_path / f"hpctori-jit-{os.getuid()}").iterdir())


@pytest.mark.slow
def test_a_group_grows_tori_of_each_dimension_around_a_lifted_orbit(tmp_path):
    request = orbits.config("DRO", amplitude=[0, [0.002, 0], 0.002])
    execute(*mpiexec(2), HPCTORI, "run", write_config(tmp_path / "x.toml", request), "-o", tmp_path, "--group-size", 2)
    result = hpctori.load(tmp_path)
    for torus, amplitude in zip(map(result.torus, result.ids()), [0, (0.002, 0)], strict=False):
        assert torus.multipliers == pytest.approx(orbits.around("DRO", amplitude, orbits.E).multipliers, abs=1e-6)
    assert result.torus(2).amplitudes == pytest.approx((0.002, 0.002), rel=2e-5)


@pytest.mark.parametrize(
    ("family", "group_size"),
    [
        ({"point": "L2", "ay": ["50000km", "350000km"], "az": "185000km"}, 1),
        ({"point": "L2", "ay": ["50000km", "350000km"], "az": "185000km"}, 2),
        ({"kind": "halo", "az": "120000km", "amplitude": [0, "20000km"]}, 2),
    ],
)
@pytest.mark.slow
def test_ranks_give_tori_their_sizes_as_one_rank_does(tmp_path, family, group_size):
    config = write_config(tmp_path / "x.toml", PAIR | {"family": family})
    execute(*mpiexec(2), HPCTORI, "run", config, "-o", tmp_path, "--group-size", group_size)
    shared, alone = hpctori.load(tmp_path), hpctori.run(config, tmp_path / "alone")
    assert shared.ids() == [0, 1]
    assert_same_tori(shared.table(), alone.table(), rel=1e-6)


@pytest.mark.slow
def test_a_group_slides_a_torus_and_names_a_resonance_as_one_rank_does(tmp_path):
    config = PAIR | {"family": {"rho": THIN["rho"], "period": [3.437, THIN["period"]]}}
    execute(*mpiexec(2), HPCTORI, "run", write_config(tmp_path / "x.toml", config), "-o", tmp_path, "--group-size", 2)
    shared, alone = hpctori.load(tmp_path).table(), hpctori.run(config, tmp_path / "alone").table()
    assert_same_tori(shared, alone, rel=1e-7)
    assert [row["detail"] for row in shared] == [row["detail"] for row in alone]
    assert [row["outcome"] for row in shared] == ["lifted", "resonance"]


def test_usr1_stops_every_rank_and_fewer_ranks_resume(tmp_path):
    config = write_config(tmp_path / "x.toml", PAIR | {"family": {"rho": [RHO], "tori": 30}})
    with started(*mpiexec(2), HPCTORI, "run", config, "-o", tmp_path) as job:
        wait_for(lambda: has_whole_row(tmp_path))
        job.send_signal(signal.SIGUSR1)
        errors = job.communicate(timeout=60)[1]
    assert (job.returncode, errors.count("stopped early")) == (75, 1)
    assert hpctori.run(config, tmp_path).counts()["lifted"] == 30


def test_bad_input_is_reported_once(tmp_path):
    errors = execute(*mpiexec(2), HPCTORI, "run", tmp_path / "none.toml", "-o", tmp_path, status=2).stderr
    assert errors.count("cannot read") == 1


def test_an_error_on_one_rank_ends_the_job(tmp_path):
    failing = (
        "import os; from hpctori.cli.main import main; from hpctori.campaign.worker import Worker\n"
        "if os.environ['PMI_RANK'] == '1': Worker.run = lambda self: open('/nowhere/at/all')\n"
        "main()"
    )
    command = ("run", write_config(tmp_path / "x.toml", PAIR), "-o", tmp_path)
    ending = execute(*mpiexec(2), sys.executable, "-c", failing, *command, status=None, timeout=120)
    assert ending.returncode not in (0, 75)
    assert "rank 1: hpctori: [Errno 2]" in ending.stderr


def script(tmp_path, text, ranks=2, status=None):
    (tmp_path / "script.py").write_text(f"import os, signal, sys, time, hpctori\nPAIR = {PAIR}\n{dedent(text)}")
    return execute(*mpiexec(ranks), sys.executable, "script.py", cwd=tmp_path, status=status, timeout=120)


@pytest.mark.parametrize(
    ("fault", "message"),
    [("1 / 0", "ZeroDivisionError"), ("sys.exit(3)", "ended early"), ("open('/nowhere/at/all')", "[Errno 2]")],
)
@pytest.mark.slow
def test_an_error_on_one_rank_of_a_script_ends_the_job_even_if_it_is_caught(tmp_path, fault, message):
    text = f"""
        from hpctori.campaign.worker import Worker
        if hpctori.rank() == 1:
            Worker.run = lambda self: {fault}
        try:
            hpctori.run(PAIR, "out")
        except BaseException:
            pass
    """
    ending = script(tmp_path, text)
    assert ending.returncode not in (0, 75)
    assert "rank 1: hpctori:" in ending.stderr
    assert message in ending.stderr


def test_an_error_of_the_script_itself_ends_the_job(tmp_path):
    ending = script(tmp_path, "assert hpctori.rank() == 0, 'our own'\nhpctori.run(PAIR, 'out')")
    assert ending.returncode != 0
    assert "our own" in ending.stderr


def test_a_script_can_catch_an_error_that_every_rank_gets_and_go_on(tmp_path):
    text = """
        for config, options in (("none.toml", {}), (PAIR, {"max_time": 0}), (PAIR, {})):
            try:
                outcome = hpctori.run(config, "out", **options).torus(1).period
            except hpctori.HpctoriError as error:
                outcome = type(error).__name__
            os.write(1, f"{outcome}\\n".encode())
    """
    assert sorted(script(tmp_path, text, status=0).stdout.split()) == sorted(["InputError", "Interrupted", "3.49"] * 2)


@pytest.mark.slow
def test_a_signal_to_one_rank_of_a_group_stops_them_all_in_step(family, tmp_path):
    """It comes at seeded points of the numerics, where the ranks are between two collective calls."""
    text = f"""
        import random
        from hpctori.flow.kernels import Kernel
        draws, flow, stops = random.Random(0), Kernel.run, 0
        def signalling(*arguments):
            if hpctori.rank() == 1 and draws.random() < 0.04 / (1 + stops):
                os.kill(os.getpid(), signal.SIGUSR1)
            flow(*arguments)
        Kernel.run = signalling
        while True:
            try:
                hpctori.run({SMALL_FAMILY}, "out", group_size=2)
                break
            except hpctori.Interrupted:
                stops += 1
        assert stops > 2
    """
    script(tmp_path, text, ranks=3, status=0)
    assert_same_tori(hpctori.load(tmp_path / "out").table(), family.table())


@pytest.mark.slow
def test_only_rank_0_lists_the_folder_and_no_more_often_for_more_tori(tmp_path):
    text = f"""
        listings, rank = [], hpctori.rank()
        def count(event, arguments):
            if event in ("os.listdir", "os.scandir") and str(arguments[0]).startswith("out"):
                listings[-1] += 1
        sys.addaudithook(count)
        for tori in (2, 14):
            listings.append(0)
            hpctori.run({LONG_ROW} | {{"family": {{"rho": [{RHO}], "tori": tori}}}}, f"out{{tori}}")
        assert listings[0] == listings[1] and (listings[0] > 0) == (rank == 0), listings
    """
    assert script(tmp_path, text, status=0).stderr == ""


@pytest.mark.slow
def test_a_rank_that_waits_for_work_sleeps_and_rank_0_works(tmp_path):
    text = """
        from hpctori.campaign.tasks import Tasks
        from hpctori.campaign.worker import Worker
        circular, run, lifted, lifts = Tasks.circular, Worker.run, Tasks.lifted, []
        def slow(*arguments):
            time.sleep(3)
            yield from circular(*arguments)
        def timed(self):
            wall, cpu = time.monotonic(), time.process_time()
            finished = run(self)
            wall, cpu = time.monotonic() - wall, time.process_time() - cpu
            assert wall - cpu > 2, "it spun while the row was computed"
            return finished
        Tasks.circular, Worker.run = slow, timed
        Tasks.lifted = lambda *arguments: lifts.append(1) or lifted(*arguments)
        hpctori.run(PAIR | {"family": {"rho": PAIR["family"]["rho"], "tori": 10}}, "out")
        assert lifts
    """
    assert script(tmp_path, text, status=0).stderr == ""


def test_a_serial_verb_is_done_once_and_leaves_mpi_to_the_next_command(family):
    commands = f"{HPCTORI} status {family.path} && {HPCTORI} status {family.path} && {HPCTORI} doctor"
    out = execute(*mpiexec(2), "bash", "-c", commands).stdout
    assert (out.count("5 lifted"), out.count("world size")) == (2, 1)


def test_a_second_start_of_mpi_in_one_task_is_explained():
    ending = execute(*mpiexec(2), "bash", "-c", f"{HPCTORI} doctor; {HPCTORI} doctor", status=2)
    assert "only once" in ending.stderr


def test_many_tasks_that_mpi_sees_as_one_are_refused():
    assert "--mpi=" in execute(HPCTORI, "doctor", status=2, env={"SLURM_STEP_NUM_TASKS": "4"}).stderr


def test_doctor_sees_the_world():
    facts = json.loads(execute(*mpiexec(2), HPCTORI, "doctor", "--json").stdout)
    assert (facts["world size"], facts["threads for each rank"]) == (2, 1)
    assert "MPICH" in facts["MPI library"]
