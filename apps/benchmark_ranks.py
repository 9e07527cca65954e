"""Wall time and memory on one rank and on several: for a family, and for one large torus.

python apps/benchmark_ranks.py [--ranks 2] [--grid 1024x128]
"""

import argparse
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

FAMILY = """
system.name = "sun-earth"
family = { rho = { from = 0.066, to = 0.094, count = 6, noble_within = 1.6e-4 }, tori = 300 }
"""
# Runs the command, and has each rank report its own peak memory.
MEASURED = """
import atexit, os, resource
atexit.register(lambda: os.write(1, b"peak %d;" % (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024)))
from hpctori.cli.main import main
main()
"""


def launch(ranks: int, *command: str) -> tuple[float, list[int]]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "family.toml").write_text(FAMILY)
        start = time.perf_counter()
        full = ["mpiexec", "-n", str(ranks), sys.executable, "-c", MEASURED, *command]
        printed = subprocess.run(full, cwd=folder, check=True, capture_output=True, text=True).stdout
        return time.perf_counter() - start, [int(size) for size in re.findall(r"peak (\d+)", printed)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--grid", default="1024x128")
    arguments = parser.parse_args()
    torus = ["torus", "--rho", "0.08983702918486776", "--period", "3.6", "-o", "torus.h5"]
    launch(1, *torus)  # fills the JIT cache
    cases = {
        "300 tori": ["run", "family.toml", "-o", "out"],
        f"one torus, {arguments.grid}": [*torus, "--grid", arguments.grid],
    }
    for name, command in cases.items():
        (alone, memory), (shared, memories) = launch(1, *command), launch(arguments.ranks, *command)
        print(
            f"{name}: {alone:.1f} s and {memory[0]} MB on 1 rank; {shared:.1f} s and {memories} MB on {arguments.ranks}"
        )
        print(f"  speed-up {alone / shared:.2f}", flush=True)
