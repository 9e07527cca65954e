"""One Newton step, fast against dense, on the same torus and with the same integrator: time and memory by grid.

python apps/benchmark_steps.py figures/steps.png
"""

import argparse
import tracemalloc
from dataclasses import replace
from pathlib import Path

from timing import EASY_RHO, cpu_seconds  # isort: skip

import numpy as np
from matplotlib.figure import Figure

import hpctori
from hpctori.flow.maps import FINEST
from hpctori.method.holds import frequencies_of
from hpctori.method.linearization import linearize
from hpctori.numerics.fourier import Grid
from hpctori.solver.newton import newton_step
from hpctori.solver.resolution import Bounds
from hpctori.solver.selection import select
from hpctori.solver.settings import Settings
from hpctori.validation.comparison import perturbed
from hpctori.validation.dense import DenseSystem, for_dense

FAST_GRIDS = [(12, 6), (16, 8), (24, 12), (32, 16), (64, 32), (128, 64), (256, 128), (512, 128)]
DENSE_GRIDS = FAST_GRIDS[:4]


def fast_step(start, shape):
    """Without the reflection, so that it flows the same points as the dense step."""
    iterate = start.on(Grid(shape))

    def step():
        at = linearize(iterate, FINEST)
        return newton_step(at, frequencies_of(iterate), select(at, Bounds(1e-14, 1e-10), Settings()), Settings())

    return step


def dense_step(start, shape):
    """On the odd grid just under the fast one."""
    return lambda: DenseSystem(for_dense(start, [size - 1 for size in shape])).solve(steps=1)


def cost(step, repeats):
    """CPU seconds and peak megabytes."""
    seconds = min((cpu_seconds(step) for _ in range(repeats)), default=None)
    tracemalloc.start()
    traced = cpu_seconds(step)
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return seconds or traced, peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("picture", type=Path)
    picture = parser.parse_args().picture
    torus = hpctori.compute_torus(rho=EASY_RHO, period=3.49, symmetry=False)
    start = replace(perturbed(torus.iterate), normals=None)
    fast_step(start, FAST_GRIDS[0])(), dense_step(start, DENSE_GRIDS[0])()  # compiles

    figure = Figure((8.5, 3.8), dpi=180, layout="constrained")
    panels = figure.subplots(1, 2)
    print(f"{'method':<7}{'grid':>14}{'seconds':>10}{'MB':>8}{'us / point':>12}")
    for name, step, grids, repeats in (("fast", fast_step, FAST_GRIDS, 2), ("dense", dense_step, DENSE_GRIDS, 0)):
        points = [4 * n1 * n2 for n1, n2 in grids]
        costs = np.array([cost(step(start, shape), repeats) for shape in grids])
        for (n1, n2), count, (seconds, memory) in zip(grids, points, costs, strict=True):
            print(
                f"{name:<7}{f'4 x {n1} x {n2}':>14}{seconds:10.3f}{memory:8.0f}{1e6 * seconds / count:12.1f}",
                flush=True,
            )
        for axes, values in zip(panels, costs.T, strict=True):
            axes.loglog(points, values, "o-", label=name)
    for axes, label in zip(panels, ("CPU seconds for one Newton step", "peak memory, MB"), strict=True):
        axes.set(xlabel="grid points, over all segments", ylabel=label)
        axes.grid(alpha=0.3)
    panels[0].legend(frameon=False)
    picture.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(picture)


if __name__ == "__main__":
    main()
