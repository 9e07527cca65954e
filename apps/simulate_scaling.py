"""Simulated wall time of a finished study on many ranks, from the measured cost of each of its tori.

It replays the sharing of work, with one rank to a group. File systems and the merge cost nothing here.

    python apps/simulate_scaling.py results/atlas
"""

import argparse
import heapq
from collections import defaultdict

import hpctori

START_UP_SECONDS = 3.0


def wall_time(table: list[dict], ranks: int) -> float:
    rows: dict[int, float] = defaultdict(float)
    for torus in table:
        rows[torus["row"]] += torus["circular_cpu_seconds"]
    free, ready = [START_UP_SECONDS] * ranks, {}
    for row, seconds in rows.items():
        ready[row] = heapq.heappop(free) + seconds
        heapq.heappush(free, ready[row])
    for torus in table:
        start = max(heapq.heappop(free), ready[torus["row"]])
        heapq.heappush(free, start + torus["cpu_seconds"] - torus["circular_cpu_seconds"])
    return max(free)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("result")
    table = hpctori.load(parser.parse_args().result).table()
    print("ranks  seconds  speed-up  (simulated)")
    for ranks in (1, 2, 8, 32, 128, 512, 1000):
        print(f"{ranks:5d}  {wall_time(table, ranks):7.0f}  {wall_time(table, 1) / wall_time(table, ranks):8.1f}")
