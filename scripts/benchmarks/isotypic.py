"""The foot heights of Mini-Cheetah recordings, split into their isotypic components.

python scripts/benchmarks/isotypic.py FIGURE.png concrete_right_circle.mat forest.mat
"""

import sys
from pathlib import Path

import numpy as np
import scipy.io
from matplotlib.figure import Figure

import sagittal
from sagittal.symmetry import Layout, LegFlags, decompose

SECONDS = 1.5
GAITS = {
    "symmetric": "all feet together",
    "left_right odd, front_back even": "left against right",
    "left_right even, front_back odd": "front against hind",
    "left_right odd, front_back odd": "diagonal against diagonal",
}
STYLES = [("#0072b2", "-"), ("#d55e00", "-"), ("#009e73", "--"), ("#cc79a7", "--")]


def main() -> None:
    out, *paths = map(Path, sys.argv[1:])
    feet = Layout(sagittal.load_robot("mini_cheetah", group="K4").symmetry, [LegFlags("height")])
    figure = Figure(figsize=(4.2 * len(paths) + 0.8, 6), layout="constrained")
    grid = figure.subplots(5, len(paths), sharex=True, sharey=True, squeeze=False)
    for path, column in zip(paths, grid.T, strict=True):
        recording = scipy.io.loadmat(path)
        heights, time = 100 * recording["p"][:, 2::3], recording["control_time"].ravel()
        heights -= heights.mean()
        found, time = decompose(feet, heights), time - time[len(time) // 2]
        shares, shown = found.shares(), (time >= 0) & (time < SECONDS)
        print(path.stem, len(time), "rows:", {name: round(share, 4) for name, share in shares.items()})
        panels = {f"{path.stem}: foot heights": heights}
        panels |= {f"{GAITS[name]}: {shares[name]:.1%}": part for name, part in found.components.items()}
        for axes, (title, values) in zip(column, panels.items(), strict=True):
            for leg, height, (colour, line) in zip(feet.symmetry.legs, values[shown].T, STYLES, strict=True):
                axes.plot(time[shown], height, line, color=colour, lw=1.2, label=leg)
            axes.set_title(title, loc="left", fontsize=10)
            axes.spines[["top", "right"]].set_visible(False)
        column[-1].set(xlabel="seconds", xticks=np.arange(0, SECONDS + 0.1, 0.5))
    figure.supylabel("cm from the mean height", fontsize=10)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(out, dpi=110)


if __name__ == "__main__":
    main()
