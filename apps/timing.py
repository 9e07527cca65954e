"""What the benchmarks share: one thread, and the pass, their unit of time. Import it before numpy.

Run it to print the CPU seconds of a pass on this machine.
"""

import os
import time
from statistics import median

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import heyoka as hy
import numpy as np

from hpctori.models.systems import SUN_EARTH_ECCENTRICITY, SUN_EARTH_MU
from hpctori.models.three_body import pulsating_hamiltonian

hy.set_nthreads(1)
EASY_RHO = 0.08983702918486776


def cpu_seconds(task) -> float:
    start = time.process_time()
    task()
    return time.process_time() - start


def pass_seconds() -> float:
    """What a textbook Newton step spends on integration.

    That is the whole transition matrix of the Sun-Earth elliptic problem over 0.8 units of time, at
    4 x 64 x 16 points near L1, by heyoka's stock variational equations at tolerance 1e-15.
    """
    state = hy.make_vars("x", "y", "z", "px", "py", "pz")
    energy = pulsating_hamiltonian(state, SUN_EARTH_MU, 1 / (1 + SUN_EARTH_ECCENTRICITY * hy.cos(hy.time)))
    system = hy.var_ode_sys(hy.hamiltonian(energy, state[:3], state[3:]), hy.var_args.vars)
    width = hy.recommended_simd_size()
    near_l1 = np.array([[-0.9905, 0.002, 0.003, -0.002, -0.9905, 0.004]]).T
    batches = near_l1 + 3e-4 * np.random.default_rng(0).normal(size=(4096 // width, 6, width))
    integrator = hy.taylor_adaptive_batch(system, batches[0].copy(), tol=1e-15, compact_mode=True)
    identity = np.eye(6).reshape(36, 1)

    def one_pass() -> None:
        for batch in batches:
            integrator.state[:6], integrator.state[6:] = batch, identity
            integrator.set_time(0.0)
            integrator.propagate_for(0.8)

    return median(cpu_seconds(one_pass) for _ in range(5))


if __name__ == "__main__":
    print(f"{pass_seconds():.4f}")
