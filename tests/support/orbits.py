"""Periodic orbits of the Earth and the Moon, one of each normal type, and their multipliers at e = 0.0549.

The multipliers are from an independent dense Newton method. Each is a modulus and turns, one for a pair or a quadruple.
"""

from functools import cache

import hpctori

MU, E = 0.01215058560962404, 0.0549
# x, z and vy where they cross y = 0 in JPL's frame, and the period.
ORBITS = {
    "9:2 NRHO": (1.0220210834345937, -0.18209648779814328, -0.10325542020723644, 1.5111054628781166),
    "L2 halo": (1.1637050063958008, -0.11485648011360437, -0.20370474983083864, 3.2950295855740452),
    "stable NRHO": (0.9974161011849778, -0.1534214532000087, -0.04211185675096052, 1.1274384867499665),
    "two real pairs": (0.9267553686650035, 0.22136387371298583, 0.11674726943747038, 1.810852885990219),
    "quadruple": (0.7071992993534028, 0.6879771473109766, 0.2867160242939303, 2.970289670067865),
    "DRO": (0.5838567438043776, 0.0, 0.9645541479099122, 5.702457125461618),
}
LIFTED = {
    "9:2 NRHO": [(2.1411805, 0.5), (1.0, 0.129966)],
    "L2 halo": [(443.67672, 0.0), (1.0, 0.1577578)],
    "stable NRHO": [(1.0, 0.3049752), (1.0, 0.0916208)],
    "two real pairs": [(5.0298411, 0.5), (1.8577911, 0.0)],
    "quadruple": [(194.63976, 0.0482789)],
    "DRO": [(1.0, 0.0598613), (1.0, 0.2824214)],
}


def state_of(name):
    x, z, vy, _ = ORBITS[name]
    return [-x, 0.0, z, 0.0, -vy - x, 0.0]


def config(name, e=E, **keys):
    family = {"kind": "orbit", "state": state_of(name), "orbit_period": ORBITS[name][-1], "amplitude": 0}
    return {"system": {"mu": MU, "eccentricity": e}, "family": family | keys}


@cache
def around(name, amplitude=0, e=E, **solver):
    parameters = {"mu": MU, "e": e}
    return hpctori.torus_from_orbit(
        "elliptic", state_of(name), ORBITS[name][-1], amplitude=amplitude, parameters=parameters, **solver
    )


def write_catalogue(path, names=tuple(ORBITS)):
    rows = [f"{x!r},0,{z!r},0,{vy!r},0,{period!r},{MU!r}" for x, z, vy, period in map(ORBITS.get, names)]
    path.write_text("\n".join(["x0,y0,z0,vx0,vy0,vz0,Period,Mass ratio", *rows]))
    return path
