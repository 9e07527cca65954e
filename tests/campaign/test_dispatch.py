"""The dispatcher alone, with made-up groups that answer in a seeded random order."""

import random
from collections import defaultdict, deque
from dataclasses import replace
from types import SimpleNamespace

import pytest

from hpctori.campaign import dispatch
from hpctori.campaign.dispatch import ComputeRow, Dispatcher, LiftBlock, Next, NoMoreWork
from hpctori.campaign.ledger import Ledger
from hpctori.campaign.shards import Shard
from hpctori.errors import Outcome
from hpctori.store.folder import Contents, Folder
from hpctori.store.packing import bare
from hpctori.store.records import Record


def computed(record):
    return bare(replace(record, outcome=Outcome.COMPUTED, grid=(200 if record.id % 7 < 2 else 40, 1)))


def play(folder, contents, shard, groups, draws):
    """Returns the rows that were computed, and for each group the tori that it lifted."""
    rows, lifted, inboxes = [], defaultdict(list), defaultdict(deque)
    dispatcher = Dispatcher(Ledger(contents, shard, 1.0), folder, groups, lambda rank, task: inboxes[rank].append(task))

    def group(rank):
        while True:
            dispatcher.serve(rank, Next())
            while not inboxes[rank]:
                yield
            match inboxes[rank].popleft():
                case NoMoreWork():
                    return
                case ComputeRow(planned):
                    rows.append(planned[0].row)
                    for record in planned:
                        yield
                        dispatcher.serve(rank, computed(record))
                case LiftBlock(members):
                    lifted[rank] += [member.circular.record.id for member in members if not member.is_settled]
                    yield

    running = [group(rank) for rank in range(groups)]
    for _ in range(100_000):
        if next(chosen := draws.choice(running), "ended") == "ended":
            running.remove(chosen)
        if not running:
            assert not any(inboxes.values())
            return rows, lifted
    raise AssertionError("the groups wait for ever")


@pytest.mark.parametrize("seed", range(20))
def test_each_row_and_torus_that_is_left_is_given_out_once(tmp_path, monkeypatch, seed):
    draws = random.Random(seed)
    monkeypatch.setattr(dispatch, "_LOOKAHEAD", draws.choice([3, 500]))
    (folder := Folder(tmp_path)).create()
    rows = sorted(draws.choices(range(6), k=80))
    plan = {torus: bare(Record(torus, row, Outcome.PENDING)) for torus, row in enumerate(rows)}
    stored = {torus: computed(entry.record) for torus, entry in plan.items() if rows[torus] < draws.choice([2, 3])}
    done = {torus: computed(plan[torus].record) for torus in draws.sample(range(80), 20)}
    shard = draws.choice([Shard(), Shard(1, 3)])
    (folder.locks / "row-4-effort-1.0").touch()  # the claim of a job that has died
    header = SimpleNamespace(block=draws.choice([1, 6]))
    given, lifted = play(folder, Contents(header, plan, stored, done), shard, draws.choice([1, 2, 7, 40]), draws)
    own = [torus for torus in plan if torus // header.block % shard.count == shard.index]
    assert sorted(given) == sorted({rows[torus] for torus in own if torus not in stored})
    assert sorted(torus for tori in lifted.values() for torus in tori) == [torus for torus in own if torus not in done]


def test_few_tori_go_to_as_many_groups(tmp_path):
    plan = {torus: bare(Record(torus, 0, Outcome.PENDING)) for torus in range(8)}
    ledger = Ledger(
        Contents(None, plan, {torus: computed(entry.record) for torus, entry in plan.items()}), Shard(), 1.0
    )
    served = []
    dispatcher = Dispatcher(ledger, Folder(tmp_path), 8, lambda rank, task: served.append(rank))
    for rank in range(8):
        dispatcher.serve(rank, Next())
    assert served == list(range(8))


def test_the_rough_tori_of_a_block_go_to_groups_of_their_own(tmp_path):
    plan = {torus: bare(Record(torus, 0, Outcome.PENDING)) for torus in range(8)}
    stored = {torus: computed(entry.record) for torus, entry in plan.items()}
    ledger, tasks = Ledger(Contents(SimpleNamespace(block=8), plan, stored), Shard(), 1.0), []
    dispatcher = Dispatcher(ledger, Folder(tmp_path), 4, lambda rank, task: tasks.append(task))
    for rank in range(4):
        dispatcher.serve(rank, Next())
    assert [[member.circular.record.id for member in task.members] for task in tasks] == [
        [0],
        [1],
        [2, 3, 4, 5, 6],
        [7],
    ]
