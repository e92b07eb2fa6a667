"""One library's version of one network, timed on request. `steps.py` starts these and talks to them.

    python contender.py LIBRARY KIND WIDTH [GROUP]

KIND is cnn, mlp, gru, batchnorm, layernorm or attention. GROUP is K4 (C2 for cnn), Cn or Dn.

It prints the seconds that building took and the parameter count, then for each line of input the
median seconds of some training steps. It runs in the peers' environment too, without sagittal.
"""

import json
import runpy
import statistics
import sys
import time
from collections.abc import Callable
from itertools import chain, pairwise
from pathlib import Path
from typing import TYPE_CHECKING

import torch
from torch import Tensor, nn
from torch.nn import functional

if TYPE_CHECKING:
    from escnn.group import Group, Representation

Builder = Callable[[str, int], nn.Module]

HEADS = 4
# The axes before the channels.
BATCHES = {"gru": (64, 30), "batchnorm": (256,), "layernorm": (64, 30), "attention": (64, 30)}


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


def attending(layer: nn.Module, **options: bool) -> nn.Module:
    return Call(lambda x: layer(x, x, x, **options)[0], layer)


def recurring(layer: nn.Module) -> nn.Module:
    return Call(lambda x: layer(x)[0], layer)


def plain(setting: str, group: str) -> Builder:
    single = {
        "gru": lambda n: recurring(nn.GRU(24, n, batch_first=True)),
        "batchnorm": nn.BatchNorm1d,
        "layernorm": nn.LayerNorm,
        "attention": lambda n: attending(
            nn.MultiheadAttention(n, HEADS, batch_first=True), need_weights=False
        ),
    }

    def build(kind: str, width: int) -> nn.Module:
        if kind in single:
            return single[kind](width)
        return assemble(kind, width, nn.Linear, lambda a, b: nn.Conv1d(a, b, 3, padding=1))

    return build


def peer_fields(name: str, size: int) -> tuple["Group", list["Representation"]]:
    """escnn's group, and `size` channels of regular representations, filled up with trivial ones."""
    from escnn.group import cyclic_group, dihedral_group

    name = "D2" if name == "K4" else name
    group = {"C": cyclic_group, "D": dihedral_group}[name[0]](int(name[1:]))
    copies, rest = divmod(size, group.order())
    return group, [group.regular_representation] * copies + [group.trivial_representation] * rest


def escnn(setting: str, group: str) -> Builder:
    from escnn import gspaces
    from escnn import nn as enn

    def field_type(size: int) -> enn.FieldType:
        own, fields = peer_fields(group, size)
        return enn.FieldType(gspaces.no_base_space(own), fields)

    def build(kind: str, width: int) -> nn.Module:
        if kind == "batchnorm":
            norm = enn.IIDBatchNorm1d(field_type(width))
            return Call(lambda x: norm(norm.in_type(x)).tensor, norm)

        def layer(*sizes: int) -> enn.Linear:
            built = enn.Linear(*map(field_type, sizes), initialize=setting != "uninitialised")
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


def symm_learning(setting: str, group: str) -> Builder:
    from symm_learning.nn import eBatchNorm1d, eConv1d, eLayerNorm, eLinear, eMultiheadAttention
    from symm_learning.representation_theory import direct_sum

    scheme = setting or "isotypic_expansion"

    def build(kind: str, width: int) -> nn.Module:
        def spaces(*sizes: int) -> list["Representation"]:
            return [direct_sum(peer_fields(group, size)[1]) for size in sizes]

        if kind == "attention":
            return attending(eMultiheadAttention(*spaces(width), HEADS), need_weights=False)
        if kind in ("batchnorm", "layernorm"):
            return (eBatchNorm1d if kind == "batchnorm" else eLayerNorm)(*spaces(width))
        return assemble(
            kind,
            width,
            lambda a, b: eLinear(*spaces(a, b), basis_expansion_scheme=scheme),
            lambda a, b: eConv1d(*spaces(a, b), 3, basis_expansion=scheme, padding=1),
        )

    return build


def sagittal_cnn(setting: str, group: str) -> Builder:
    from sagittal.experiments.runs import build_data, build_robot
    from sagittal.experiments.settings import compose
    from sagittal.models import CNN, Problem

    config = compose(["model=ecnn"])
    problem = Problem.from_signature(build_data(config, build_robot(config)).signature())
    return lambda kind, width: CNN(problem, setting != "unconstrained")


def sagittal(setting: str, group: str) -> Builder:
    from sagittal import nn as layers
    from sagittal.symmetry import Representation, cyclic, dihedral, regular, trivial

    name = "C1" if setting == "unconstrained" else "D2" if group == "K4" else group
    own = {"C": cyclic, "D": dihedral}[name[0]](int(name[1:]))
    # As a robot's signals, these are not known to be regular.
    inputs = Representation.from_matrices(own, regular(own, 24 // own.order).matrices())

    def build(kind: str, width: int) -> nn.Module:
        hidden = regular(own, width // own.order)
        if kind == "mlp":
            pairs = [(layers.Linear(a, hidden), layers.Activation(hidden)) for a in (inputs, hidden, hidden)]
            return layers.Perceptron(*chain(*pairs), layers.Linear(hidden, trivial(own, 6)))
        if kind == "gru":
            return recurring(layers.GRU(inputs, hidden))
        if kind == "attention":
            return layers.Attention(hidden, HEADS)
        return (layers.BatchNorm if kind == "batchnorm" else layers.LayerNorm)(hidden)

    return build


def training_step(network: nn.Module, kind: str, width: int) -> Callable[[], None]:
    loss = functional.mse_loss
    if kind == "cnn":
        x, y, loss = torch.randn(30, 150, 54), torch.randint(16, (30,)), functional.cross_entropy
    elif kind == "mlp":
        x, y = torch.randn(256, 24), torch.randn(256, 6)
    else:
        x, y = torch.randn(*BATCHES[kind], 24 if kind == "gru" else width), torch.randn(*BATCHES[kind], width)
        x.requires_grad_(kind != "gru")  # as inside a network
    optimiser = torch.optim.Adam(network.parameters(), 1e-5, fused=True)

    def step() -> None:
        optimiser.zero_grad()
        x.grad = None
        loss(network(x), y).backward()
        optimiser.step()

    return step


def builder(name: str, kind: str, group: str = "") -> Builder:
    """For a library's name, with any setting after a colon."""
    library, _, setting = name.partition(":")
    ours = sagittal_cnn if kind == "cnn" else sagittal
    libraries = {"plain": plain, "escnn": escnn, "symm-learning": symm_learning, "sagittal": ours}
    return libraries[library](setting, group or ("C2" if kind == "cnn" else "K4"))


def main() -> None:
    name, kind, width = sys.argv[1], sys.argv[2], int(sys.argv[3])
    # Everyone gets the allocator and denormal settings that sagittal's commands use.
    runpy.run_path(str(Path(__file__).parents[2] / "platform/sagittal/experiments/runs/_process.py"))[
        "tune_process"
    ]()
    build = builder(name, kind, *sys.argv[4:])
    start = time.perf_counter()
    network = build(kind, width)
    print(json.dumps([time.perf_counter() - start, sum(p.numel() for p in network.parameters())]), flush=True)

    step = training_step(network, kind, width)
    # On one thread, processor time is the same figure without other programs' share.
    clock = time.process_time if torch.get_num_threads() == 1 else time.perf_counter
    for turn, _ in enumerate(sys.stdin):
        seconds: list[float] = []
        while len(seconds) < 2 or sum(seconds) < (0.3 if turn else 1.0):  # at first the heap is still growing
            start = clock()
            step()
            seconds.append(clock() - start)
        print(statistics.median(seconds[1:]), flush=True)  # the first finds the caches cold


if __name__ == "__main__":
    main()
