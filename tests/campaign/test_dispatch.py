"""The dispatcher alone, with made-up groups that answer in a seeded random order."""

import random
from collections import defaultdict, deque
from dataclasses import replace
from types import SimpleNamespace

import pytest

from hpctori.campaign import dispatch
from hpctori.campaign.blocks import weight
from hpctori.campaign.dispatch import Dispatcher
from hpctori.campaign.earlier import Earlier
from hpctori.campaign.ledger import Ledger
from hpctori.campaign.messages import ComputeRow, ComputeStretch, LiftBlock, Next, NoMoreWork
from hpctori.campaign.outlook import Outlook
from hpctori.campaign.shards import Shard
from hpctori.compute.study import Study
from hpctori.errors import Outcome
from hpctori.request.config import parse_config
from hpctori.store.folder import Contents, Folder
from hpctori.store.packing import bare
from hpctori.store.records import Record
from tests.support.studies import PAIR

NO_EARLIER = Earlier(Study(parse_config(PAIR)), 1.0)


def computed(record, points=None):
    return bare(replace(record, outcome=Outcome.COMPUTED, grid=(points or (200 if record.id % 7 < 2 else 40), 1)))


def planned_in(rows):
    return {torus: bare(Record(torus, row, Outcome.PENDING)) for torus, row in enumerate(rows)}


def play(folder, ledger, groups, draws):
    """Returns the circular tori that were grown, and for each group the tori that it lifted."""
    grown, lifted, inboxes = [], defaultdict(list), defaultdict(deque)
    dispatcher = Dispatcher(ledger, folder, groups, lambda rank, task: inboxes[rank].append(task), NO_EARLIER)

    def group(rank):
        while True:
            dispatcher.serve(rank, [Next()])
            while not inboxes[rank]:
                yield
            match inboxes[rank].popleft():
                case NoMoreWork():
                    return
                case ComputeRow(planned, is_shared=True):
                    for first in range(0, len(planned), 4):
                        yield
                        dispatcher.serve(rank, [ComputeStretch(planned[first : first + 4], (), ())])
                case ComputeRow(planned) | ComputeStretch(planned):
                    for record in planned:
                        yield
                        grown.append(record.id)
                        dispatcher.serve(rank, [computed(record)])
                case LiftBlock(members):
                    lifted[rank] += [member.id for member in members if not member.is_settled]
                    yield

    running = [group(rank) for rank in range(groups)]
    for _ in range(200_000):
        if next(chosen := draws.choice(running), "ended") == "ended":
            running.remove(chosen)
        if not running:
            assert not any(inboxes.values())
            return grown, lifted
    raise AssertionError("the groups wait for ever")


@pytest.mark.parametrize("seed", range(40))
def test_each_row_and_torus_that_is_left_is_given_out_once(tmp_path, monkeypatch, seed):
    draws = random.Random(seed)
    monkeypatch.setattr(dispatch, "_LOOKAHEAD", draws.choice([3, 500]))
    monkeypatch.setattr(dispatch, "_AHEAD_OF_A_GROUP", 0)
    (folder := Folder(tmp_path)).create()
    lifts, rows_only = draws.choice([1, 3]), draws.random() < 0.2
    rows = [row for row in sorted(draws.choices(range(6), k=80)) for _ in range(lifts)]
    plan, firsts = planned_in(rows), range(0, len(rows), lifts)
    stored = {torus: computed(plan[torus].record) for torus in firsts if rows[torus] < draws.choice([2, 3])}
    done = {torus: computed(plan[torus].record) for torus in draws.sample(range(len(rows)), 20)}
    shard = draws.choice([Shard(), Shard(1, 3)])
    (folder.locks / "row-4-effort-1.0").touch()  # the claim of a job that has died
    header = SimpleNamespace(block=lifts * draws.choice([1, 6]), lifts=lifts)
    ledger = Ledger(Contents(header, plan, stored, done), shard, 1.0, rows_only=rows_only)
    grown, lifted = play(folder, ledger, draws.choice([1, 2, 7, 40, 70]), draws)
    own = [
        torus for torus in plan if (rows[torus] if rows_only else torus // header.block) % shard.count == shard.index
    ]
    needed = {rows[torus] for torus in own if torus - torus % lifts not in stored}
    assert sorted(grown) == [torus for torus in firsts if rows[torus] in needed]
    left = [torus for torus in own if torus not in done and not rows_only]
    assert sorted(torus for tori in lifted.values() for torus in tori) == left


def first_tasks(tmp_path, contents, groups):
    tasks = {}
    dispatcher = Dispatcher(Ledger(contents, Shard(), 1.0), Folder(tmp_path), groups, tasks.__setitem__, NO_EARLIER)
    for rank in range(groups):
        dispatcher.serve(rank, [Next()])
    return tasks


def test_few_tori_go_to_as_many_groups_and_the_costliest_first(tmp_path):
    plan, points = planned_in([0] * 8), [30, 90, 200, 40, 120, 24, 60, 150]
    stored = {torus: computed(entry.record, points[torus]) for torus, entry in plan.items()}
    tasks = first_tasks(tmp_path, Contents(None, plan, stored), 8)
    assert [points[tasks[rank].members[0].id] for rank in range(8)] == sorted(points, reverse=True)


def test_the_rough_tori_of_a_block_go_to_groups_of_their_own(tmp_path):
    plan = planned_in([0] * 8)
    stored = {torus: computed(entry.record) for torus, entry in plan.items()}
    tasks = first_tasks(tmp_path, Contents(SimpleNamespace(block=8, lifts=1), plan, stored), 4)
    assert [[member.id for member in task.members] for task in tasks.values()] == [[0], [1], [7], [2, 3, 4, 5, 6]]


def test_in_a_crowd_rank_0_only_answers(tmp_path):
    tasks = first_tasks(tmp_path, Contents(None, planned_in(range(100))), 70)
    assert [type(task) for task in tasks.values()] == [NoMoreWork, *[ComputeRow] * 69]


def test_the_time_that_is_left_counts_rows_that_are_not_yet_grown_as_those_beside_them():
    plan = planned_in([0, 0, 1, 1, 2, 2])
    outlook = Outlook(Ledger(Contents(None, plan), Shard(), 1.0), [0, 1, 2], plan)
    for torus, points in ((0, 144), (1, 144), (4, 48), (5, 48)):
        outlook.grown(computed(plan[torus].record, points).record)
    outlook.done(0)
    high, low = (weight(computed(plan[0].record, points).record) for points in (144, 48))
    assert outlook.seconds_left(elapsed=100) == pytest.approx(100 * (high + 2 * (high + low) / 2 + 2 * low) / high)
