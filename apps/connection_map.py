"""Which Lissajous tori at L1 connect to which at L2, on one energy level of the circular problem.

mpiexec -n 2 python apps/connection_map.py results/map

The ranks share the tori, and then the pairs. On another level, an error says which rotation numbers exist there.
"""

import argparse
import csv
import logging
import sys
from itertools import product
from pathlib import Path

from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from mpi4py import MPI

import hpctori

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("folder", type=Path, help="for the tori, the table and the picture")
parser.add_argument("--system", default="earth-moon")
parser.add_argument("--energy", type=float, default=-1.565)
parser.add_argument("--l1", type=float, nargs=2, default=[0.030, 0.065], metavar="RHO", help="its range at L1")
parser.add_argument("--l2", type=float, nargs=2, default=[0.030, 0.072], metavar="RHO", help="its range at L2")
parser.add_argument("--count", type=int, default=12, help="of tori at each point")
given, world = parser.parse_args(), MPI.COMM_WORLD


def tori_at(point: str, span: list[float]) -> list[hpctori.Torus]:
    rhos = {"from": span[0], "to": span[1], "count": given.count, "noble_within": abs(span[1] - span[0]) / 200}
    config = {
        "system": {"name": given.system, "eccentricity": 0.0},
        "family": {"kind": "lissajous", "point": point, "energy": given.energy, "rho": rhos},
        "solver": {"effort": 10},
    }
    result = hpctori.run(config, given.folder / point, progress=True)
    return [result.torus(i) for i in result.ids()]


def compare(origin: hpctori.Torus, destination: hpctori.Torus) -> dict[str, float | None]:
    found = hpctori.connect(origin, destination, f"x1={origin.parameters['mu'] - 1}")
    return {
        "rho_L1": origin.rho,
        "rho_L2": destination.rho,
        "connections": len(found),
        "least_distance": found.least_distance,
        "unresolved": found.report["unresolved"],
    }


def draw(rows: list[dict]) -> Figure:
    figure = Figure((6.8, 5.6), dpi=150, layout="constrained")
    axes = figure.add_subplot(xlabel=r"$\rho$ at L1", ylabel=r"$\rho$ at L2")
    if apart := [row for row in rows if not row["connections"] and row["least_distance"]]:
        x, y, distances = ([row[name] for row in apart] for name in ("rho_L1", "rho_L2", "least_distance"))
        dots = axes.scatter(x, y, 130, distances, cmap="Blues", norm=LogNorm(), edgecolors="grey", linewidths=0.5)
        figure.colorbar(dots, label="without a connection: the least distance between the whiskers")
    for row in rows:
        if row["connections"]:
            axes.plot(row["rho_L1"], row["rho_L2"], "s", color="#c8232c", markersize=14)
            axes.text(row["rho_L1"], row["rho_L2"], row["connections"], color="white", ha="center", va="center", size=8)
    axes.set_title(f"Numbers of connections from L1 to L2: {given.system.title()}, $H$ = {given.energy}", fontsize=11)
    return figure


try:
    pairs = list(product(tori_at("L1", given.l1), tori_at("L2", given.l2)))
except hpctori.HpctoriError as error:
    sys.exit(str(error) if world.rank == 0 else 1)
logging.getLogger("hpctori").setLevel(logging.ERROR)  # the table has a column for what each search would warn of
shares = world.gather([compare(*pair) for pair in pairs[world.rank :: world.size]])
if world.rank == 0:
    rows = sorted((row for share in shares for row in share), key=lambda row: (row["rho_L1"], row["rho_L2"]))
    with (given.folder / "map.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, ["rho_L1", "rho_L2", "connections", "least_distance", "unresolved"])
        writer.writeheader()
        writer.writerows(rows)
    draw(rows).savefig(given.folder / "map.png")
    connected = sum(bool(row["connections"]) for row in rows)
    print(f"{connected} of {len(rows)} pairs connect; wrote map.csv and map.png in {given.folder}")
