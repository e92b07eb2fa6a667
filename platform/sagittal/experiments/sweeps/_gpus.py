"""Which GPUs each run gets, in a local launch and in a packed job alike."""

import os
from collections.abc import Sequence
from itertools import takewhile

from sagittal.experiments.settings import TrainerSettings

VARIABLE = "CUDA_VISIBLE_DEVICES"
_NO_GPU = ("", "-1", "NoDevFiles")  # the last is SLURM's


def visible_gpus() -> list[str]:
    """The GPUs that this process was given, as CUDA_VISIBLE_DEVICES names them: by number or by UUID.

    PyTorch is asked only where that variable is not set.
    """
    if VARIABLE not in os.environ:
        return [str(index) for index in range(count_gpus())]
    names = (name.strip() for name in os.environ[VARIABLE].split(","))
    return list(takewhile(lambda name: name not in _NO_GPU, names))


def count_gpus() -> int:
    """How many GPUs PyTorch sees."""
    from pytorch_lightning.accelerators import CUDAAccelerator

    return CUDAAccelerator.auto_device_count() if CUDAAccelerator.is_available() else 0


def least_busy(gpus: Sequence[str], taken: Sequence[str], trainer: TrainerSettings) -> list[str]:
    """The GPUs for one more run. `taken` names a GPU once for each run that is on it."""
    if trainer.accelerator == "cpu":
        return []
    return sorted(gpus, key=taken.count)[: trainer.devices]


def restrict_to(gpus: Sequence[str]) -> None:
    """Hide all other GPUs from this process. CUDA reads the variable when it starts, which no import does."""
    if gpus:
        os.environ[VARIABLE] = ",".join(gpus)


def describe_gpus(gpus: Sequence[str]) -> str:
    """Such as ` on GPUs 0, 1`, to end a sentence; empty without any."""
    if not gpus:
        return ""
    return f" on {'GPU' if len(gpus) == 1 else 'GPUs'} {', '.join(gpus)}"
