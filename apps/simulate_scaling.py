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
    rows: dict[int, list[dict]] = defaultdict(list)
    for torus in table:
        rows[torus["row"]].append(torus)
    free, lifts = [START_UP_SECONDS] * ranks, []
    for row in rows.values():
        clock = heapq.heappop(free)
        for torus in row:  # each can be lifted as soon as its row has reached it
            clock += torus["circular_cpu_seconds"]
            lifts.append((clock, torus["cpu_seconds"] - torus["circular_cpu_seconds"]))
        heapq.heappush(free, clock)
    for ready, seconds in sorted(lifts):
        heapq.heappush(free, max(heapq.heappop(free), ready) + seconds)
    return max(free)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("result")
    table = hpctori.load(parser.parse_args().result).table()
    print("ranks  seconds  speed-up  (simulated)")
    for ranks in (1, 2, 8, 32, 128, 512, 1000):
        print(f"{ranks:5d}  {wall_time(table, ranks):7.0f}  {wall_time(table, 1) / wall_time(table, ranks):8.1f}")
