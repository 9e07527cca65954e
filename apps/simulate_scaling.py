"""Simulated wall time of a finished study on many ranks, from the measured cost of each of its tori.

It replays the sharing of work, with one rank to a group. File systems and the merge cost nothing here.

    python apps/simulate_scaling.py results/atlas
"""

import argparse
import heapq
from collections import defaultdict
from functools import partial

import hpctori

START_UP_SECONDS = 3.0


def wall_time(table: list[dict], ranks: int, block: int) -> float:
    rows: dict[int, list[dict]] = defaultdict(list)
    for torus in table:
        rows[torus["row"]].append(torus)
    free, ready, costs = [START_UP_SECONDS] * ranks, defaultdict(float), defaultdict(float)
    for row in rows.values():
        clock = heapq.heappop(free)
        for torus in row:  # a block can be lifted as soon as its rows have passed it
            clock += torus["circular_cpu_seconds"]
            own = torus["id"] // block
            ready[own] = max(ready[own], clock)
            costs[own] += torus["cpu_seconds"] - torus["circular_cpu_seconds"]
        heapq.heappush(free, clock)
    for own in sorted(ready, key=ready.get):
        heapq.heappush(free, max(heapq.heappop(free), ready[own]) + costs[own])
    return max(free)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("result")
    result = hpctori.load(parser.parse_args().result)
    seconds = partial(wall_time, result.table(), block=result.header.block)
    print("ranks  seconds  speed-up  (simulated)")
    for ranks in (1, 2, 8, 32, 128, 512, 1000):
        print(f"{ranks:5d}  {seconds(ranks):7.0f}  {seconds(1) / seconds(ranks):8.1f}")
