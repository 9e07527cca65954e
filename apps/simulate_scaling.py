"""Simulated wall time of a finished study on many ranks, from the measured cost of each of its tori.

The real dispatcher hands out the work, to groups of one rank. What rank 0 spends on the plan and on each message is
measured as it runs, with the message sent through MPI. The network, a shared file system and the merge cost nothing.

    python apps/simulate_scaling.py results/atlas --copies 10
"""

import argparse
import gc
import heapq
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import count, pairwise
from math import ceil
from pathlib import Path

import numpy as np
from mpi4py import MPI
from timing import cpu_seconds

from hpctori.campaign.dispatch import Dispatcher
from hpctori.campaign.earlier import Earlier
from hpctori.campaign.ledger import Ledger
from hpctori.campaign.messages import ComputeRow, ComputeStretch, LiftBlock, Lifted, Next, Outbox, Report, Task
from hpctori.campaign.plan import plan
from hpctori.campaign.planning import stored_study
from hpctori.campaign.shards import Shard
from hpctori.compute.walking import cuts, is_cut
from hpctori.runtime import cancellation
from hpctori.runtime.memory import for_good
from hpctori.runtime.parallel.group import SERIAL
from hpctori.store.folder import Folder
from hpctori.store.packing import bare
from hpctori.store.records import Entry
from hpctori.store.repair import suspects
from hpctori.store.writing import write_file

# Each way: a rank reads its messages every 10 ms.
LATENCY = 0.005


def through_mpi(message: Task | list[Report]) -> tuple[Task | list[Report], float, float]:
    """The message as it arrives, and the seconds that it takes to send and to receive."""
    start = time.perf_counter()
    sending = MPI.COMM_SELF.issend(message, 0)
    sent = time.perf_counter()
    arrived = MPI.COMM_SELF.mprobe().irecv().wait()
    received = time.perf_counter()
    sending.Wait()
    return arrived, sent - start, received - sent


class Simulation:
    """Of a study whose rows are each repeated so many times."""

    def __init__(self, result: Path, copies: int, scratch: Path) -> None:
        self.measured, self.study = Folder(result).read(), stored_study(Folder(result), None, SERIAL)
        self.folder, self.size = Folder(scratch), len(self.measured.plan)
        family, start = self.study.family, time.monotonic()
        subprocess.run([sys.executable, "-c", "import hpctori.api.runs, hpctori.cli.main, mpi4py.MPI"], check=True)
        self.loading = time.monotonic() - start
        self.rows = copies * family.row_count
        self.warming = cpu_seconds(lambda: family.span(0))  # each rank's compiled code and periodic orbits
        self.of_a_span = cpu_seconds(lambda: [family.span(row) for row in range(family.row_count)]) / family.row_count
        spans = [family.span(row) for row in range(family.row_count)]

        self.planning = copies * cpu_seconds(lambda: plan(family, spans, self.study.lifts))
        planned = [
            bare(replace(entry.record, id=torus + copy * self.size, row=entry.record.row + copy * family.row_count))
            for copy in range(copies)
            for torus, entry in sorted(self.measured.plan.items())
        ]
        self.folder.create()
        self.planning += cpu_seconds(lambda: write_file(self.folder.plan_file, self.measured.header, {"plan": planned}))
        self.planning += cpu_seconds(lambda: suspects(self.folder.files(), lambda _: True))

    def grown(self, planned) -> Iterator[tuple[float, Entry]]:
        for own in planned:
            record = replace(self.measured.circular[own.id % self.size].record, id=own.id, row=own.row)
            yield record.cpu_seconds, Entry.holding(record, np.zeros(record.size(self.measured.header)))

    def work(self, task: Task) -> Iterator[tuple[float, Report]]:
        """What a group sends, each after so many seconds. A stretch's first torus has its scout's time."""
        if isinstance(task, LiftBlock):
            for member in task.members:
                yield self.measured.lifted[member.id % self.size].record.cpu_seconds, Lifted(member.id)
        elif isinstance(task, ComputeStretch):
            (_, first), *rest = self.grown(task.planned)
            yield from [(self.of_a_span + rest[0][0], first), *rest]
        elif isinstance(task, ComputeRow) and task.is_shared and is_cut(len(task.planned), self.study.family.quantity):
            for start, stop in pairwise(cuts(len(task.planned))):
                ((seconds, guide),) = self.grown([task.planned[start]])
                yield seconds * bool(start), ComputeStretch(task.planned[start:stop], (), [guide] * 3 * bool(start))
        else:
            yield from self.grown(task.planned)

    def run(self, ranks: int) -> tuple[float, float, float]:
        """The wall time; and of that, the time before the first task, and the time that rank 0 spent on messages."""
        told, started = [], time.process_time()
        with for_good():
            ledger = Ledger(self.folder.read(), Shard(), 1.0)
            dispatcher = Dispatcher(ledger, self.folder, ranks, lambda *to: told.append(to), Earlier(self.study, 1.0))
        start = self.loading + self.warming + ceil(self.rows / ranks) * self.of_a_span + self.planning
        start += time.process_time() - started
        order, free, serving, now = count(), defaultdict(float), 0.0, start
        outboxes = defaultdict(Outbox)
        cold = set(range(self.rows, ranks))  # they have planned no row
        inbox = [(start, next(order), rank, [Next()]) for rank in range(ranks)]
        while inbox:
            sent, _, rank, message = heapq.heappop(inbox)
            message, _, spent = through_mpi(message)
            began = time.perf_counter()
            with cancellation.suspended():
                dispatcher.serve(rank, message)
            spent += time.perf_counter() - began + sum(through_mpi(task)[1] for _, task in told)
            now, serving = max(now, sent) + spent, serving + spent
            for worker, task in told:
                if isinstance(task, ComputeRow | ComputeStretch | LiftBlock):
                    clock = max(free[worker], now + LATENCY * (ranks > 1)) + self.warming * (worker in cold)
                    for seconds, report in [*self.work(task), (0.0, Next())]:
                        clock += seconds
                        if batch := outboxes[worker].due(report, clock):
                            heapq.heappush(inbox, (clock + LATENCY * (ranks > 1), next(order), worker, batch))
                    free[worker] = clock
                    cold.discard(worker)
            told.clear()
        return now, start, serving


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("result", type=Path)
    parser.add_argument("--copies", type=int, default=1, help="of each row")
    parser.add_argument("--ranks", type=int, nargs="+", default=[8, 32, 128, 512, 1000])
    arguments = parser.parse_args()
    gc.freeze()  # as the command does
    with tempfile.TemporaryDirectory() as scratch:
        simulation = Simulation(arguments.result, arguments.copies, Path(scratch))
        alone, *_ = simulation.run(1)
        print(f"simulated; one rank takes {alone:.0f} s\nranks  seconds  speed-up  efficiency  start-up  messages")
        for ranks in arguments.ranks:
            seconds, start, serving = simulation.run(ranks)
            gain = alone / seconds
            print(f"{ranks:5d}  {seconds:7.1f}  {gain:8.0f}  {gain / ranks:10.0%}  {start:8.1f}  {serving:8.1f}")
