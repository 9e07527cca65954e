"""The paper's figures of the whole family, and the atlas of its outcomes.

hpctori run configs/sun-earth-l1.toml -o results/atlas
python apps/atlas_figures.py results/atlas figures
"""

import argparse
from pathlib import Path

import hpctori
from hpctori import plots

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("result", type=Path)
parser.add_argument("folder", type=Path, help="for the pictures, which replace those of an earlier call")
arguments = parser.parse_args()

result = hpctori.load(arguments.result)
arguments.folder.mkdir(parents=True, exist_ok=True)
figures = {
    "outcomes": plots.plot_atlas(result, "outcome"),
    "circular-N1": plots.plot_atlas(result, "N1", circular=True),
    "lifted-N1": plots.plot_atlas(result, "N1"),
    "lifted-N2": plots.plot_atlas(result, "N2"),
    "resonances": plots.plot_resonances(result, order=10),
}
for name, figure in figures.items():
    figure.savefig(arguments.folder / f"{name}.png")
    print(f"wrote {arguments.folder / name}.png")
