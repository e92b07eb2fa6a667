"""Open a trained model. A run folder may come from anyone, so it cannot choose code to import."""

from collections.abc import Collection
from importlib import import_module
from os import PathLike
from pathlib import Path

import torch
from pytorch_lightning import LightningModule

from sagittal.errors import RunError, SagittalError
from sagittal.locating import locate_class

from .runs import RunFolder, read_checkpoint


def load_model(run_dir: str | PathLike[str], *, trust: Collection[str] = ()) -> torch.nn.Module:
    """The run's best model on the CPU, in eval mode, from raw inputs to physical outputs.

    Contact models take windows `[B, 150, 54]` to probabilities `[B, 4]`; momentum models take
    `[B, 2 n]` positions then velocities to `[B, 6]`; regression models take rows `[B, inputs]` or windows
    `[B, lags, inputs]` to `[B, outputs]`. The model's `problem.inputs` and
    `problem.outputs` name the channels. Neither the data nor the robot's description is needed.

    Args:
        trust: Import paths of classes of your own that the run was trained with.
    """
    file = RunFolder(Path(run_dir).expanduser()).best_checkpoint
    checkpoint = read_checkpoint(file)
    try:
        settings = dict(checkpoint["hyper_parameters"])
        settings["network"] = admitted(settings["network"], "sagittal.models", trust)
        kind = locate_class(
            admitted(checkpoint["task"], "sagittal.models", trust), LightningModule, str(file)
        )
        with torch.random.fork_rng(devices=[]):
            task = kind(**settings)
        task.load_state_dict(checkpoint["state_dict"])
    except SagittalError:
        raise
    except (KeyError, TypeError, ValueError, RuntimeError) as error:
        cause = " ".join(str(error).split())[:200]
        raise RunError(f"{file} does not hold a model that this version can build: {cause}") from None
    return task.eval()


def admitted(path: object, package: str, trust: Collection[str]) -> str:
    """The import path of one of `package`'s public classes, or of one that the caller trusts."""
    name = str(path).rpartition(".")[2]
    if str(path).startswith(f"{package}.") and name in import_module(package).__all__:
        return f"{package}.{name}"
    if path not in ({trust} if isinstance(trust, str) else set(trust)):
        raise RunError(
            f"This run uses {path!r}, which is not part of sagittal, and opening it would import that. "
            "If the code is yours, name it with --trust, or with trust=[...] in Python."
        )
    return str(path)
