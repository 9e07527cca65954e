"""Derive the Fourier series of the quasi-bicircular model, and print them as the module that the package ships:

    python scripts/quasi_bicircular.py > series.py && mv series.py hpctori/models/quasi_bicircular_series.py

The Earth, the Moon and the Sun follow a planar solution of the three-body problem that is periodic in a rotating frame
(Andreu, The quasi-bicircular problem, 1998). The complex number z goes from the Moon to the Earth, and Z from their
barycentre to the Sun. The coefficients of the Hamiltonian are functions of these.
"""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import root

MU, SUN_MASS, SUN_FREQUENCY = 0.012150581623433623, 328900.5423094043, 0.925195985520347
HARMONICS = 15
ODD = ("A2", "A5", "A8")  # these are sine series, and the others cosine series

_SAMPLES = 64
_DISTANCE = 388.81114
# The sizes of z and Z and of their velocities at a new moon, and how fast each goes around.
_GUESS = np.array([0.992, _DISTANCE, 1.008, _DISTANCE * (1 - SUN_FREQUENCY)])
_MEAN_MOTIONS = np.array([1, 1 - SUN_FREQUENCY] * 2)


def accelerations(z: np.ndarray, sun: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    on_earth, on_moon = (way / abs(way) ** 3 for way in (sun - MU * z, sun + (1 - MU) * z))
    return -z / abs(z) ** 3 + SUN_MASS * (on_earth - on_moon), -(1 + SUN_MASS) * ((1 - MU) * on_earth + MU * on_moon)


def motion(shares: np.ndarray, times: np.ndarray) -> np.ndarray:
    """z, Z and their velocities, from a start on the real axis at these shares of the guess."""
    start = shares * _GUESS * [1, 1, 1j, 1j]
    options = {"t_eval": times, "rtol": 3e-14, "atol": 1e-16, "max_step": 0.02}
    return solve_ivp(lambda _, y: [*y[2:], *accelerations(*y[:2])], (0, times[-1]), start, "DOP853", **options).y


def asymmetry(shares: np.ndarray) -> np.ndarray:
    """Zero if the three bodies are in line again after half a month, and move across that line."""
    half = np.pi / SUN_FREQUENCY
    end = motion(shares, np.array([half]))[:, 0] * np.exp(-1j * _MEAN_MOTIONS * half) / _GUESS
    return np.append(end[:2].imag, end[2:].real)


def series() -> dict[str, np.ndarray]:
    shares = root(asymmetry, np.ones(4), tol=1e-15).x
    if abs(asymmetry(shares)).max() > 1e-13:
        raise SystemExit("the periodic solution was not found")
    z, sun, velocity, _ = motion(shares, 2 * np.pi / SUN_FREQUENCY * np.arange(_SAMPLES) / _SAMPLES)
    spin, pull = velocity / z, -SUN_MASS / (1 + SUN_MASS) * accelerations(z, sun)[1] * z.conj()
    values = (abs(z) ** -2, -spin.real, spin.imag, pull.real, pull.imag, 1 / abs(z), (sun / z).real, (sun / z).imag)
    waves = np.fft.rfft(values, norm="forward")[:, : HARMONICS + 1] * [1, *[2] * HARMONICS]
    return {f"A{i}": -row.imag if f"A{i}" in ODD else row.real for i, row in enumerate(waves, 1)}


if __name__ == "__main__":
    print('"""The constants of the quasi-bicircular model. scripts/quasi_bicircular.py writes this file."""\n')
    print(f"MU, SUN_MASS, SUN_FREQUENCY = {MU}, {SUN_MASS}, {SUN_FREQUENCY}")
    print(f"ODD = {ODD}".replace("'", '"') + "  # these are sine series, and the others cosine series")
    print("# By harmonic of the Sun's angle, from 0 up.\n# fmt: off\nSERIES = {")
    for name, coefficients in series().items():
        lines = (", ".join(f"{value + 0.0: .15e}" for value in part) for part in coefficients.reshape(-1, 4))
        print(f'    "{name}": (', *(f"        {line}," for line in lines), "    ),", sep="\n")
    print("}\n# fmt: on")
