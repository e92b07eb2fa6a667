"""`init_from`: a run that starts from another's best weights."""

import hashlib
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import torch
from pytorch_lightning import LightningModule

from sagittal.errors import ConfigError, SymmetryError
from sagittal.protocols import Signature
from sagittal.symmetry import Layout

from ._checkpoints import read_checkpoint
from ._folder import RunFolder

_STATISTICS = ("mean", "scale", "output_mean", "output_scale", "change_mean", "change_scale")
_UNSEEN_IN_WEIGHTS = ("network", "equivariant", "activation", "scaling", "symmetrise")
_SAME_ACTION = 0.05  # the mirror planes of two descriptions of one robot may be slightly tilted
_SOFT_PART = ".asymmetry."  # starts at nothing, so an equivariant run need not have it


class WarmStart:
    """The weights keep their meaning: the network, its channels and its normalisation stay as they were."""

    def __init__(self, run_dir: Path) -> None:
        self._name = f"init_from: {run_dir}"
        checkpoint = read_checkpoint(RunFolder(run_dir).best_checkpoint)
        self._weights, self._settings = checkpoint["state_dict"], checkpoint["hyper_parameters"]

    @property
    def digest(self) -> str:
        total = hashlib.sha256()
        for tensor in self._weights.values():
            total.update(tensor.flatten().view(torch.uint8).numpy().tobytes())
        return total.hexdigest()

    def adapt(self, signature: Signature) -> Signature:
        """The new data's signature, with the statistics that the weights were trained under."""
        earlier = self._settings["signature"]
        for key in ("inputs", "outputs"):
            if key in earlier and key in signature and not _same_channels(earlier[key], signature[key]):
                raise ConfigError(f"{self._name} was trained on other channels, or under another group.")
        if list(earlier.get("changes") or ()) != list(signature.get("changes") or ()):
            raise ConfigError(f"{self._name} learned other targets as changes. Repeat its data.horizon.")
        return {**signature, **{key: earlier[key] for key in _STATISTICS if key in earlier}}

    def fill(self, task: LightningModule) -> None:
        for key in _UNSEEN_IN_WEIGHTS:
            theirs, ours = self._settings.get(key), task.hparams.get(key)
            if theirs != ours:
                raise ConfigError(f"{self._name} has model.{key}={theirs}, not {ours}.")
        soft = {name: value for name, value in task.state_dict().items() if _SOFT_PART in f".{name}"}
        if not soft and any(_SOFT_PART in f".{name}" for name in self._weights):
            raise ConfigError(f"{self._name} holds a soft network. Add model.soft=true.")
        try:
            task.load_state_dict(soft | self._weights)
        except (RuntimeError, SymmetryError):
            raise ConfigError(
                f"{self._name} holds a network of another size. Repeat the model settings of its config.yaml."
            ) from None


def _same_channels(*layouts: Layout | Mapping[str, object]) -> bool:
    """The same names, and the same types: weights for a vector mean nothing to a pseudovector."""
    theirs, ours = (one if isinstance(one, Layout) else Layout.from_dict(one) for one in layouts)
    return (
        theirs.channels == ours.channels
        and theirs.symmetry.group.names == ours.symmetry.group.names
        and np.allclose(theirs.representation.matrices(), ours.representation.matrices(), atol=_SAME_ACTION)
    )
