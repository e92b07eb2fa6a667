"""`init_from`: a run that starts from another's best weights."""

import hashlib
from pathlib import Path

import torch
from pytorch_lightning import LightningModule

from sagittal.errors import ConfigError
from sagittal.protocols import Signature
from sagittal.symmetry import Layout

from ._checkpoints import read_checkpoint
from ._folder import RunFolder

_STATISTICS = ("mean", "scale", "output_mean", "output_scale")
_UNSEEN_IN_WEIGHTS = ("network", "equivariant", "activation", "scaling")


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
        theirs, ours = (Layout.from_dict(s["inputs"]) for s in (earlier, signature))
        if theirs.channels != ours.channels or theirs.symmetry.group.names != ours.symmetry.group.names:
            raise ConfigError(f"{self._name} was trained on other channels, or under another group.")
        return {**signature, **{key: earlier[key] for key in _STATISTICS if key in earlier}}

    def fill(self, task: LightningModule) -> None:
        for key in _UNSEEN_IN_WEIGHTS:
            theirs, ours = self._settings.get(key), task.hparams.get(key)
            if theirs != ours:
                raise ConfigError(f"{self._name} has model.{key}={theirs}, not {ours}.")
        try:
            task.load_state_dict(self._weights)
        except RuntimeError:
            raise ConfigError(
                f"{self._name} holds a network of another size. Repeat the model settings of its config.yaml."
            ) from None
