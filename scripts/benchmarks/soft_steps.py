"""A soft model's training step and frozen prediction, against the equivariant and the plain model's.

The models take turns on one thread, and the figures are medians of the ratios of CPU time.
"""

import argparse
import statistics
import time
from collections.abc import Callable

import torch

from sagittal import load_robot
from sagittal.models import CNN, MLP, Problem
from sagittal.nn import freeze, parameter_groups, soften
from sagittal.symmetry import JointPositions, JointValues, Layout, Pseudovector, Vector

CASES = ["mlp:128", "mlp:256", "mlp:512", "cnn:16", "cnn:64"]


def problem_of(kind: str) -> Problem:
    """Solo's momentum, or the Mini Cheetah's contacts from windows of 150 rows."""
    symmetry = load_robot("solo" if kind == "mlp" else "mini_cheetah").symmetry
    inputs = Layout(symmetry, [JointPositions("q"), JointValues("qd")])
    signature = {"inputs": inputs, "mean": [0.0] * inputs.dim, "scale": [1.0] * inputs.dim}
    if kind == "cnn":
        return Problem.from_signature(signature | {"window": 150})
    outputs = Layout(symmetry, [Vector("linear"), Pseudovector("angular")])
    return Problem.from_signature(signature | {"outputs": outputs})


def training_step(network: torch.nn.Module, x: torch.Tensor) -> Callable[[], None]:
    optimiser = torch.optim.AdamW(parameter_groups(network), 1e-4, weight_decay=0, fused=True)
    targets = torch.randn_like(network(x))

    def step() -> None:
        optimiser.zero_grad()
        torch.nn.functional.mse_loss(network(x), targets).backward()
        optimiser.step()

    return step


def ratio(ours: Callable[[], object], theirs: Callable[[], object], seconds: float) -> float:
    ratios, end = [], time.process_time() + seconds
    while time.process_time() < end or len(ratios) < 10:
        start = time.process_time()
        ours()
        middle = time.process_time()
        theirs()
        ratios.append((middle - start) / (time.process_time() - middle))
    return statistics.median(ratios)


def measure(case: str, seconds: float) -> str:
    kind, width = case.split(":")
    problem, build = problem_of(kind), MLP if kind == "mlp" else CNN
    x = torch.randn(256 if kind == "mlp" else 30, *problem.shape)
    equivariant, plain = (build(problem, constrained, int(width)) for constrained in (True, False))
    soft = soften(equivariant)
    step = ratio(training_step(soft, x), training_step(equivariant, x), seconds)
    frozen_soft, frozen_plain = freeze(soft), freeze(plain)
    frozen = ratio(lambda: frozen_soft(x[:1]), lambda: frozen_plain(x[:1]), seconds / 4)
    return f"{case}: a step takes {step:.2f} times the equivariant one; frozen, {frozen:.2f} times the plain"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES, metavar="KIND:WIDTH")
    parser.add_argument("--seconds", type=float, default=2, help="for each case's steps")
    args = parser.parse_args()
    torch.set_num_threads(1)
    for case in args.cases:
        print(measure(case, args.seconds), flush=True)


if __name__ == "__main__":
    main()
