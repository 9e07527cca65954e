"""The paper's row rho = 0.071461 in space, from one vertical orbit to the other.

mpiexec -n 2 python apps/row_in_3d.py results/row
"""

import argparse
from pathlib import Path

import numpy as np

import hpctori
from hpctori import plots

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("folder", type=Path, help="for the tori and the picture")
folder = parser.parse_args().folder

result = hpctori.run(Path(__file__).parents[1] / "configs/row-0.071461.toml", folder, progress=True)
if hpctori.rank() == 0:
    lifted = result.ids()
    shown = [result.torus(lifted[i]) for i in np.linspace(0, len(lifted) - 1, 8).round().astype(int)]
    plots.plot_gallery(shown).savefig(folder / "row.png")
    print(f"wrote {folder / 'row.png'}")
