"""Apply a trained model to a file."""

import csv
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import torch
from pytorch_lightning import LightningDataModule
from tqdm import tqdm

from sagittal.errors import RunError
from sagittal.files import atomic_path
from sagittal.locating import locate_class

from .loading import admitted, load_model
from .runs import RunFolder


def predict(
    run_dir: Path, file: Path, out: Path, trust: Collection[str] = ()
) -> tuple[int, dict[str, float]]:
    """Write a line for each sample of `file`, a batch at a time.

    Returns:
        The number of samples, and the task's metrics if the file has targets.
    """
    task: Any = load_model(run_dir, trust=trust)
    try:
        target = RunFolder(run_dir).config()["data"]["_target_"]
    except (KeyError, TypeError):
        raise RunError(f"{run_dir / 'config.yaml'} lacks data._target_, which names the reader.") from None
    reader: Any = locate_class(
        admitted(target, "sagittal.datamodules", trust), LightningDataModule, "data._target_"
    )
    count, tally = 0, None
    with (
        atomic_path(out) as partial,
        partial.open("w", encoding="utf-8", newline="") as table,
        tqdm(desc="Predicting", unit=" samples", disable=None) as bar,
        torch.inference_mode(),
    ):
        names = task.columns(torch.zeros(0, task.problem.outputs.dim))
        csv.writer(table, lineterminator="\n").writerow(["row", *map(_as_text, names)])
        for row, inputs, targets in reader.stream(file, task.hparams["signature"]):
            predictions = task(inputs)
            columns = [torch.arange(row, row + len(inputs)), *task.columns(predictions).values()]
            formats = ["%.9g" if column.is_floating_point() else "%d" for column in columns]
            np.savetxt(table, torch.stack([column.double() for column in columns], dim=1), formats, ",")
            if targets is not None:
                tally = task.tally(predictions, targets) + (0 if tally is None else tally)
            count += len(inputs)
            bar.update(len(inputs))
    return count, {} if tally is None else task.score(tally / count)


def _as_text(name: str) -> str:
    """Keep a spreadsheet from reading a leg's name as a formula."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name
