"""Simulated wall time of a finished study on many ranks, from the measured cost of each of its tori.

It replays the sharing of work, with one rank to a group. File systems and the merge cost nothing here.

    python apps/simulate_scaling.py results/atlas
"""

import argparse
import heapq
from collections import defaultdict
from functools import partial

import hpctori
from hpctori.campaign.blocks import cut
from hpctori.store.records import Record

START_UP_SECONDS = 3.0


def parts_of(table: list[dict], block: int) -> dict[int, int]:
    """For each torus, the first of those that one group lifts with it."""
    records = [Record(torus["id"], torus["row"], torus["outcome"], grid=torus["circular_grid"]) for torus in table]
    blocks = (records[first : first + block] for first in range(0, len(records), block))
    return {torus: part[0] for tori in blocks for part in cut(tori) for torus in part}


def wall_time(table: list[dict], ranks: int, block: int) -> float:
    rows: dict[int, list[dict]] = defaultdict(list)
    for torus in table:
        rows[torus["row"]].append(torus)
    free, ready, costs = [START_UP_SECONDS] * ranks, defaultdict(float), defaultdict(float)
    parts = parts_of(table, block)
    for row in rows.values():
        clock = heapq.heappop(free)
        for torus in row:  # a block can be lifted as soon as its rows have passed it
            clock += torus["circular_cpu_seconds"]
            ready[torus["id"] // block] = max(ready[torus["id"] // block], clock)
            costs[parts[torus["id"]]] += torus["cpu_seconds"] - torus["circular_cpu_seconds"]
        heapq.heappush(free, clock)
    for first in sorted(costs, key=lambda first: ready[first // block]):
        heapq.heappush(free, max(heapq.heappop(free), ready[first // block]) + costs[first])
    return max(free)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("result")
    result = hpctori.load(parser.parse_args().result)
    seconds = partial(wall_time, result.table(), block=result.header.block)
    print("ranks  seconds  speed-up  (simulated)")
    for ranks in (1, 2, 8, 32, 128, 512, 1000):
        print(f"{ranks:5d}  {seconds(ranks):7.0f}  {seconds(1) / seconds(ranks):8.1f}")
