"""Where a training step of `steps.py` spends its time, by kind of operator: processor time, on one thread.

    python scripts/benchmarks/operators.py KIND WIDTH [GROUP]

PyTorch's profiler makes the heap grow, and then mostly measures page faults; this only reads a clock.
"""

import statistics
import sys
import time
from collections import Counter
from collections.abc import Callable, Mapping

import contender
import pandas as pd
import torch
from torch.utils._python_dispatch import TorchDispatchMode

from sagittal.experiments.runs import tune_process

STEPS = 30


class Stopwatch(TorchDispatchMode):
    def __init__(self) -> None:
        super().__init__()
        self.seconds = Counter[str]()

    def __torch_dispatch__(
        self,
        operator: Callable[..., object],
        types: object,
        args: tuple[torch.Tensor, ...] = (),
        kwargs: Mapping[str, object] | None = None,
    ) -> object:
        start = time.process_time()
        result = operator(*args, **(kwargs or {}))
        self.seconds[self.kind(operator.__name__, args)] += time.process_time() - start
        return result

    def kind(self, name: str, args: tuple[torch.Tensor, ...]) -> str:
        if name.startswith(("mm", "addmm", "bmm", "baddbmm")):
            sides = [side for factor in args[-2:] for side in factor.shape[-2:]]
            if sorted(sides)[1] <= 20 and max(sides) > 1024:
                return "Fourier transforms"
            return "wide products" if min(sides) >= 30 else "thin products"
        return "convolutions" if "convolution" in name else "Adam" if "adam" in name else "other operators"


def profile(step: Callable[[], None]) -> pd.Series:
    """Median milliseconds. What the operators leave of an unobserved step is Python and autograd."""
    parts, totals = [], []
    for _ in range(2 * STEPS):
        with Stopwatch() as watch:
            step()
        start = time.process_time()
        step()
        totals.append(time.process_time() - start)
        parts.append(watch.seconds)
    kinds, total = pd.DataFrame(parts[STEPS:]).median(), statistics.median(totals[STEPS:])
    return 1000 * pd.concat([kinds, pd.Series({"between operators": total - kinds.sum(), "step": total})])


def main() -> None:
    kind, width = sys.argv[1], int(sys.argv[2])
    tune_process()
    torch.set_num_threads(1)
    builders = {name: contender.builder(name, kind, *sys.argv[3:]) for name in ("plain", "sagittal")}
    steps = {
        name: contender.training_step(build(kind, width), kind, width) for name, build in builders.items()
    }
    print(pd.DataFrame({name: profile(step) for name, step in steps.items()}).round(2).to_string())


if __name__ == "__main__":
    main()
