"""The paper's claims about layers: variance through depth, the 1/|G| parameter count, and memory.

python scripts/benchmarks/layers.py FIGURE.png
"""

import sys

import pandas as pd
import torch
from matplotlib.figure import Figure
from torch import nn

from sagittal.experiments.runs import build_data, build_robot, build_task
from sagittal.experiments.settings import compose
from sagittal.nn import Activation, Conv1d, Linear
from sagittal.symmetry import Group, cyclic, dihedral, klein_four, regular

WIDTH, DEPTH = 256, 10
INITS = {"fan-in": "fan_in", "fan-out": "fan_out", "fixed 0.05": 0.05, "fixed 0.8": 0.8}
STYLES = [{"color": "#0072b2", "marker": "o"}, {"color": "#56b4e9", "marker": "s"}]
STYLES += [{"color": "#009e73", "marker": "v"}, {"color": "#d55e00", "marker": "^"}]


def variances(group: Group, activation: str, init: str | float, seeds: int = 8) -> torch.Tensor:
    """The variance of each layer's output before its activation, as a geometric mean over seeds."""
    space, logs = regular(group, WIDTH // group.order), torch.zeros(DEPTH + 1)
    function = Activation(space, activation)
    for _ in range(seeds):
        z = torch.randn(256, WIDTH)
        for depth in range(1, DEPTH + 1):
            z = Linear(space, space, init=init, after=activation)(function(z))
            logs[depth] += z.var().log() / seeds
    return logs.exp()


def variance_figure() -> Figure:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    for axes, activation in zip(figure.subplots(1, 2), ("relu", "tanh"), strict=True):
        for (label, init), style in zip(INITS.items(), STYLES, strict=True):
            equivariant, plain = (variances(group, activation, init) for group in (klein_four(), cyclic(1)))
            axes.semilogy(equivariant, label=f"EMLP, {label}", ms=4, mfc="white", **style)
            axes.semilogy(plain, ":", color="black", lw=0.8, label="MLP, each" if init == 0.8 else None)
            print(f"{activation}, {label}: EMLP {equivariant[-1]:.3g}, MLP {plain[-1]:.3g} at depth {DEPTH}")
        axes.set(title={"relu": "ReLU", "tanh": "tanh"}[activation], xlabel="layer", ylabel="variance")
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center", frameon=False)
    return figure


def count(module: nn.Module) -> int:
    return sum(parameter.numel() for parameter in module.parameters())


def main() -> None:
    torch.manual_seed(0)
    with torch.no_grad():
        variance_figure().savefig(sys.argv[1], dpi=130)

    for group in (cyclic(1), cyclic(2), cyclic(3), klein_four(), dihedral(3)):
        space = regular(group, 240 // group.order)
        print(f"{group}, 240 to 240: {count(Linear(space, space)):,} parameters")

    config = compose(["model=ecnn"])
    network = build_task(config, build_data(config, build_robot(config))).network
    rows = [
        {
            "layer": f"{type(layer).__name__} {layer.inputs.dim} to {layer.outputs.dim}",
            "parameters": count(layer),
            "unconstrained": count(layer.to_plain()),
            "parameter bytes": 4 * count(layer),
            "constant bytes": sum(buffer.nbytes for buffer in layer.buffers()),
        }
        for layer in network.modules()
        if isinstance(layer, Linear | Conv1d)
    ]
    print(pd.DataFrame(rows).to_string(index=False))


if __name__ == "__main__":
    main()
