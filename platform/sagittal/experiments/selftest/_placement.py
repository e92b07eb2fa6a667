"""Which GPU each run of a packed job was given, and which it trained on."""

import json
import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

import torch
from pytorch_lightning import Callback, LightningModule, Trainer

from sagittal.errors import RunError
from sagittal.files import write_text


@dataclass(frozen=True)
class Placement:
    """`given` is the run's CUDA_VISIBLE_DEVICES; `uuid` is CUDA's name of the GPU that held its weights."""

    given: str | None
    uuid: str | None

    @classmethod
    def read(cls, file: Path) -> Self:
        return cls(**json.loads(file.read_bytes()))


class NotePlacement(Callback):
    """Writes the run's `Placement` to `file`, from inside the run's own process."""

    def __init__(self, file: str) -> None:
        self._file = Path(file)

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        device = pl_module.device
        uuid = str(torch.cuda.get_device_properties(device).uuid) if device.type == "cuda" else None
        write_text(self._file, json.dumps(asdict(Placement(os.environ.get("CUDA_VISIBLE_DEVICES"), uuid))))


def check_spread(placements: Sequence[Placement], gpus: Sequence[str]) -> str:
    """Say which of `gpus` each run had, or raise if one was idle while another was shared."""
    expected = min(len(placements), len(gpus))
    given = [str(placement.given) for placement in placements]
    shown = f"CUDA_VISIBLE_DEVICES of each: {' | '.join(given)}"
    if len(set(given) & set(gpus)) < expected:
        raise RunError(f"The runs were not spread over GPUs {', '.join(gpus)}. {shown}.")
    used = {placement.uuid for placement in placements if placement.uuid}
    if used and len(used) < expected:
        raise RunError(
            f"The runs were given {expected} GPUs and trained on {len(used)}. {shown}. "
            "Does importing your own code start CUDA?"
        )
    return shown
