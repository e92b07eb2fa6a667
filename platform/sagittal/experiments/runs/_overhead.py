"""Lightning's bookkeeping takes a third of a small network's step. These spare it what has no effect."""

from contextlib import AbstractContextManager, nullcontext

import pytorch_lightning as pl
import torch
from pytorch_lightning.profilers import PassThroughProfiler
from pytorch_lightning.strategies import SingleDeviceStrategy
from pytorch_lightning.utilities.model_helpers import is_overridden

from sagittal.protocols import Batch

_NOTHING = nullcontext()


class NoProfiler(PassThroughProfiler):
    """Lightning's default starts and ends a generator for each of a step's hooks."""

    def profile(self, action_name: str) -> AbstractContextManager[None]:  # type: ignore[override]
        return _NOTHING


class DirectTransfer(SingleDeviceStrategy):
    """Asks once, and not for each batch, whether any hook but the data module's takes part in a transfer."""

    _data: pl.LightningDataModule | None = None

    def setup(self, trainer: pl.Trainer) -> None:
        super().setup(trainer)
        task, data = trainer.lightning_module, getattr(trainer, "datamodule", None)
        hooked = any(is_overridden("on_after_batch_transfer", holder) for holder in (task, data))
        self._data = data if is_overridden("transfer_batch_to_device", data) and not hooked else None

    def batch_to_device(
        self, batch: Batch, device: torch.device | None = None, dataloader_idx: int = 0
    ) -> object:
        if self._data is None:
            return super().batch_to_device(batch, device, dataloader_idx)
        return self._data.transfer_batch_to_device(batch, device or self.root_device, dataloader_idx)
