"""The paper's figures of the level H = -1.5002: the sections in both problems, and the largest lifted tori.

mpiexec -n 2 python apps/energy_level.py results/level
"""

import argparse
import tomllib
from pathlib import Path

import hpctori
from hpctori import plots

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("folder", type=Path, help="for the tori and the pictures")
folder = parser.parse_args().folder


def level(kind: str, branch: str = "north") -> hpctori.Result:
    config = tomllib.loads((Path(__file__).parents[1] / f"configs/level-{kind}.toml").read_text())
    config["family"]["branch"] = branch
    return hpctori.run(config, folder / f"{kind}-{branch}", progress=True)


families = [level("lissajous"), level("quasi-halo"), level("quasi-halo", "south")]
if hpctori.rank() == 0:
    # On one level a torus is larger the smaller its rho, so each family's first is its largest.
    panels = {
        "circular problem": [result.torus(i, circular=True) for result in families for i in result.ids()],
        "elliptic problem": [result.torus(i) for result in families for i in result.ids()],
    }
    last = [result.torus(result.ids(circular=True)[0], circular=True) for result in families]
    sections = plots.plot_sections(panels, outline=last, outline_label="the last circular torus of each family")
    sections.savefig(folder / "sections.png")

    largest = [result.torus(result.ids()[0]) for result in families[:2]]
    names = [f"{kind}, rho = {torus.rho:.4f}" for kind, torus in zip(("Lissajous", "quasi-halo"), largest, strict=True)]
    plots.plot_tori(largest, names).savefig(folder / "largest.png")
    print(f"wrote {folder / 'sections.png'} and {folder / 'largest.png'}")
