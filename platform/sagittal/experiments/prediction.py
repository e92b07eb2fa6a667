"""Apply a trained model to a file."""

import csv
import logging
from collections.abc import Callable, Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, cast

import torch
from pytorch_lightning import LightningDataModule
from torch import Tensor
from tqdm import tqdm

from sagittal.errors import ConfigError, RunError
from sagittal.files import atomic_path
from sagittal.locating import locate_class
from sagittal.progress import is_silenced
from sagittal.protocols import Data, Model
from sagittal.robots import CATALOGUE, Robot

from .loading import admitted, load_model
from .runs import RunFolder


def predict(
    run_dir: Path,
    file: Path,
    out: Path,
    trust: Collection[str] = (),
    *,
    mapping: Path | None = None,
    robot: str | Robot | None = None,
    notify: Callable[[str], None] | None = None,
) -> tuple[int, dict[str, float]]:
    """Write a line for each sample of `file`, a batch at a time.

    Args:
        mapping: The file's conventions, in place of the mapping beside it or the run's own.
        robot: A robot, a name or a description, if the task needs one that the run does not hold.
        notify: Gets each thing that the user must know of how the file was read, and each alarm, which
            starts with `ALARM: `. By default they are printed.

    Returns:
        The number of samples, and the task's metrics if the file has targets.
    """
    task = cast(Model, load_model(run_dir, trust=trust))
    try:
        config = RunFolder(run_dir).config()
        target = config["data"]["_target_"]
    except (KeyError, TypeError):
        raise RunError(f"{run_dir / 'config.yaml'} lacks data._target_, which names the reader.") from None
    reader: Any = locate_class(
        admitted(target, "sagittal.datamodules", trust), LightningDataModule, "data._target_"
    )
    if _predicts_itself(reader):
        batches = reader.predict_file(
            task,
            file,
            task.hparams["signature"],
            mapping=mapping,
            robot=robot or _catalogue_name(config),
            notify=notify or _show,
        )
    elif mapping or robot:
        raise ConfigError(
            f"--mapping and --robot do not apply: {reader.__name__} reads files in one way only."
        )
    else:
        batches = _streamed(reader, task, file)
    count, scored, tally = 0, 0, None
    with (
        atomic_path(out) as partial,
        partial.open("w", encoding="utf-8", newline="") as table,
        tqdm(desc="Predicting", unit=" samples", disable=is_silenced() or None) as bar,
        torch.inference_mode(),
    ):
        names = task.columns(torch.zeros(0, task.problem.outputs.dim))
        csv.writer(table, lineterminator="\n").writerow(["row", *map(_as_text, names)])
        for rows, predictions, targets in batches:
            table.write(_lines([rows, *task.columns(predictions).values()]))
            if targets is not None:
                known = ~targets.reshape(len(targets), -1).isnan().any(dim=1)
                if known.any():
                    tally = task.tally(predictions[known], targets[known]) + (0 if tally is None else tally)
                    scored += int(known.sum())
            count += len(rows)
            bar.update(len(rows))
    if 0 < scored < count:
        (notify or _show)(
            f"{scored:,} of the {count:,} predictions have a target in the file, and are scored."
        )
    return count, {} if tally is None else task.score(tally / scored)


def _show(line: str) -> None:
    with tqdm.external_write_mode():
        logging.getLogger(__name__).info(line if line.startswith("ALARM: ") else f"Note: {line}")


def _predicts_itself(reader: type) -> bool:
    """Whether the data module has a `predict_file` that no subclass has replaced by a `stream`."""
    defined = (vars(kind).keys() & {"predict_file", "stream"} for kind in reader.__mro__)
    return "predict_file" in next(filter(None, defined), set())


def _catalogue_name(config: Mapping[str, Any]) -> str | None:
    """The run's robot, unless it came from a file: a run may be anyone's, so it names none to open."""
    robot = config.get("robot") or {}
    return robot["name"] if not robot.get("urdf") and robot.get("name") in CATALOGUE else None


def _streamed(reader: type[Data], task: Model, file: Path) -> Iterator[tuple[Tensor, Tensor, Tensor | None]]:
    for row, inputs, targets in reader.stream(file, task.hparams["signature"]):
        yield torch.arange(row, row + len(inputs)), task(inputs), targets


def _lines(columns: list[Tensor]) -> str:
    line = ",".join("%.9g" if column.is_floating_point() else "%d" for column in columns) + "\n"
    return "".join([line % row for row in zip(*(column.tolist() for column in columns), strict=True)])


def _as_text(name: str) -> str:
    """Keep a spreadsheet from reading a leg's name as a formula."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name
