"""One library's version of one network, timed on request. `steps.py` starts these and talks to them.

    python contender.py LIBRARY cnn|mlp WIDTH

It prints the seconds that building took and the parameter count, then for each line of input the
median seconds of some training steps. It runs in the peers' environment too, without sagittal.
"""

import json
import runpy
import statistics
import sys
import time
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

Builder = Callable[[str, int], nn.Module]


class Call(nn.Module):
    """A function of a tensor, with the module that holds its parameters."""

    def __init__(self, function: Callable[[Tensor], Tensor], owner: nn.Module | None = None) -> None:
        super().__init__()
        self.function, self.owner = function, owner

    def forward(self, x: Tensor) -> Tensor:
        return self.function(x)


def assemble(
    kind: str, width: int, linear: Callable[..., nn.Module], conv: Callable[..., nn.Module]
) -> nn.Module:
    """The paper's networks from layers `linear(inputs, outputs)` and `conv(inputs, outputs)`."""
    if kind == "mlp":
        layers = [part for a, b in pairwise([24, width, width, width]) for part in (linear(a, b), nn.ReLU())]
        return nn.Sequential(*layers, linear(width, 6))

    def z_score(x: Tensor) -> Tensor:
        x = x - x.mean(1, keepdim=True)
        return (x * (x * x).mean(1, keepdim=True).rsqrt()).transpose(1, 2).contiguous()

    layers = [Call(z_score)]
    for a, b in ((54, 64), (64, 128)):
        layers += [conv(a, b), nn.ReLU(), conv(b, b), nn.ReLU(), nn.Dropout(), nn.MaxPool1d(2)]
    layers.append(Call(lambda x: x.transpose(1, 2).flatten(1)))  # the peers keep a copy's channels together
    for a, b in ((4736, 2048), (2048, 512)):
        layers += [linear(a, b), nn.ReLU(), nn.Dropout()]
    return nn.Sequential(*layers, linear(512, 16))


def plain(setting: str) -> Builder:
    return lambda kind, width: assemble(kind, width, nn.Linear, lambda a, b: nn.Conv1d(a, b, 3, padding=1))


def peer_fields(kind: str, size: int) -> tuple[Any, list[Any]]:
    """escnn's C2 or K4, and `size` channels of regular representations, filled up with trivial ones."""
    from escnn.group import cyclic_group, dihedral_group

    group = cyclic_group(2) if kind == "cnn" else dihedral_group(2)
    copies, rest = divmod(size, group.order())
    return group, [group.regular_representation] * copies + [group.trivial_representation] * rest


def escnn(setting: str) -> Builder:
    from escnn import gspaces
    from escnn import nn as enn

    def build(kind: str, width: int) -> nn.Module:
        def layer(*sizes: int) -> Any:
            types = [
                enn.FieldType(gspaces.no_base_space(g), f) for g, f in (peer_fields(kind, n) for n in sizes)
            ]
            built = enn.Linear(*types, initialize=setting != "uninitialised")
            if setting == "uninitialised":
                nn.init.normal_(built.weights, std=0.02)
            return built

        def linear(a: int, b: int) -> nn.Module:  # on plain tensors, which spares its wrappers
            built = layer(a, b)
            return Call(lambda x: functional.linear(x, *built.expand_parameters()), built)

        def conv(a: int, b: int) -> nn.Module:  # it has no Conv1d: a Linear over three taps makes the filter
            built = layer(3 * a, b)

            def convolve(x: Tensor) -> Tensor:
                weight, bias = built.expand_parameters()
                return functional.conv1d(x, weight.view(b, 3, a).transpose(1, 2), bias, padding=1)

            return Call(convolve, built)

        return assemble(kind, width, linear, conv)

    return build


def symm_learning(setting: str) -> Builder:
    from symm_learning.nn import eConv1d, eLinear
    from symm_learning.representation_theory import direct_sum

    scheme = setting or "isotypic_expansion"

    def build(kind: str, width: int) -> nn.Module:
        def spaces(*sizes: int) -> list[Any]:
            return [direct_sum(peer_fields(kind, size)[1]) for size in sizes]

        return assemble(
            kind,
            width,
            lambda a, b: eLinear(*spaces(a, b), basis_expansion_scheme=scheme),
            lambda a, b: eConv1d(*spaces(a, b), 3, basis_expansion=scheme, padding=1),
        )

    return build


def sagittal(setting: str, kind: str) -> Builder:
    from sagittal.experiments.runs import build_data, build_robot
    from sagittal.experiments.settings import compose
    from sagittal.models import CNN, MLP, Problem

    config = compose(["model=ecnn" if kind == "cnn" else "model=emlp"])
    problem = Problem.from_signature(build_data(config, build_robot(config)).signature())
    equivariant = setting != "unconstrained"
    return lambda kind, width: (
        CNN(problem, equivariant) if kind == "cnn" else MLP(problem, equivariant, width).layers
    )


def training_step(network: nn.Module, kind: str) -> Callable[[], None]:
    if kind == "cnn":
        x, y, loss = torch.randn(30, 150, 54), torch.randint(16, (30,)), functional.cross_entropy
    else:
        x, y, loss = torch.randn(256, 24), torch.randn(256, 6), functional.mse_loss
    optimiser = torch.optim.Adam(network.parameters(), 1e-5, fused=True)

    def step() -> None:
        optimiser.zero_grad()
        loss(network(x), y).backward()
        optimiser.step()

    return step


def main() -> None:
    (library, _, setting), kind, width = sys.argv[1].partition(":"), sys.argv[2], int(sys.argv[3])
    # Everyone gets the allocator and denormal settings that sagittal's commands use.
    runpy.run_path(str(Path(__file__).parents[2] / "platform/sagittal/experiments/runs/_process.py"))[
        "tune_process"
    ]()
    others = {"plain": plain, "escnn": escnn, "symm-learning": symm_learning}
    build = sagittal(setting, kind) if library == "sagittal" else others[library](setting)
    start = time.perf_counter()
    network = build(kind, width)
    print(json.dumps([time.perf_counter() - start, sum(p.numel() for p in network.parameters())]), flush=True)

    step = training_step(network, kind)
    for turn, _ in enumerate(sys.stdin):
        seconds: list[float] = []
        while len(seconds) < 2 or sum(seconds) < (0.3 if turn else 1.0):  # at first the heap is still growing
            start = time.perf_counter()
            step()
            seconds.append(time.perf_counter() - start)
        print(statistics.median(seconds[1:]), flush=True)  # the first finds the caches cold


if __name__ == "__main__":
    main()
