"""Checkpoints that are written whole and hold plain values and tensors only."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import torch
from pytorch_lightning.plugins.io import CheckpointIO

from sagittal.errors import RunError
from sagittal.files import atomic_path


def write_checkpoint(checkpoint: dict[str, Any], path: Path) -> None:
    with atomic_path(path) as partial, partial.open("wb") as file:
        torch.save(checkpoint, file)


def read_checkpoint(path: Path) -> dict[str, Any]:
    """Load onto the CPU, running no code that the file chooses."""
    if not path.is_file():
        raise RunError(f"{path} is missing. Is {path.parents[1]} a run folder, and did its run get that far?")
    try:
        checkpoint = torch.load(path, map_location="cpu", weights_only=True)
    except Exception:  # each kind of damage has an exception of its own
        checkpoint = None
    if not isinstance(checkpoint, dict) or "state_dict" not in checkpoint:
        raise RunError(f"{path} is damaged, or holds more than tensors and plain values. It was not loaded.")
    return checkpoint


class WholeFileIO(CheckpointIO):
    """Sends Lightning's own saving and loading through the functions above."""

    def save_checkpoint(
        self, checkpoint: dict[str, Any], path: str | Path, storage_options: Any = None
    ) -> None:
        write_checkpoint(checkpoint, Path(path))

    def load_checkpoint(
        self,
        path: str | Path,
        map_location: Callable[..., Any] | None = None,
        weights_only: bool | None = None,
    ) -> dict[str, Any]:
        return read_checkpoint(Path(path))

    def remove_checkpoint(self, path: str | Path) -> None:
        Path(path).unlink(missing_ok=True)
