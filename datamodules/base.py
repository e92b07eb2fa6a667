"""What every task's LightningDataModule provides, and the batching that they share."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import torch
from pytorch_lightning import LightningDataModule
from torch import Tensor

from sagittal.errors import DataError

Batch = tuple[Tensor, Tensor]
FileBatch = tuple[
    int, Tensor, Tensor | None
]  # the first sample's row, inputs, and targets if the file has any


class Samples(Protocol):
    """A split, from which a whole batch is cut at once."""

    def __len__(self) -> int: ...

    def take(self, indices: Tensor) -> Batch:
        """Raw inputs and targets of these samples."""


class TaskData(LightningDataModule, ABC):
    """A task's three splits. Subclasses take `robot` and their config keys, and fill the splits in `setup`.

    `batch_size` counts samples over all devices, so the number of devices does not change the
    optimisation. Training batches depend only on the seed and the step, which makes resuming exact.
    """

    training: Samples
    validation: Samples
    test: Samples

    def __init__(self, batch_size: int, eval_batch_size: int) -> None:
        super().__init__()
        self.batch_size = batch_size
        self.eval_batch_size = eval_batch_size
        self._seed = 0
        self._interval: int | None = None
        self._last_step: int | None = None
        self._order: tuple[int, Tensor] | None = None

    @abstractmethod
    def signature(self) -> dict[str, Any]:
        """What the LightningModule must know of the data, as plain values. Checkpoints carry it."""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """Entries for `results.json`: `data_source`, `split`, and anything else worth keeping."""

    def notices(self) -> list[str]:
        """What a reader of the results must be told about the data."""
        return []

    def test_parts(self) -> dict[str, slice]:
        """Named stretches of the test split that are also scored on their own."""
        return {}

    @classmethod
    def stream(cls, path: Path, signature: Mapping[str, Any]) -> Iterator[FileBatch]:
        """A new file's samples for `predict.py`, read as the `signature` of a trained model says."""
        raise DataError(f"{cls.__name__} cannot read {path}: it does not implement `stream`.")

    @property
    def steps_per_epoch(self) -> int:
        return -(-len(self.training) // self.batch_size)

    def schedule(self, seed: int, interval: int, last_step: int) -> None:
        """Shuffle by `seed`, and end Lightning's epochs every `interval` steps and at `last_step`."""
        self._seed, self._interval, self._last_step, self._order = seed, interval, last_step, None

    def training_indices(self, step: int) -> Tensor:
        """The samples of one step. An epoch's last batch is filled up from its first."""
        epoch, position = divmod(step, self.steps_per_epoch)
        if self._order is None or self._order[0] != epoch:
            order = np.random.default_rng([self._seed, epoch]).permutation(len(self.training))
            filled = np.resize(order, self.steps_per_epoch * self.batch_size)
            self._order = epoch, torch.from_numpy(filled).view(-1, self.batch_size)
        return self._order[1][position]

    def train_dataloader(self) -> "TrainingBatches":
        return TrainingBatches(self)

    def val_dataloader(self) -> "EvaluationBatches":
        return EvaluationBatches(self.validation, self.eval_batch_size, *self._share())

    def test_dataloader(self) -> "EvaluationBatches":
        return EvaluationBatches(self.test, self.eval_batch_size, *self._share())

    def transfer_batch_to_device(self, batch: Batch, device: torch.device, dataloader_idx: int) -> Batch:
        return batch[0].to(device), batch[1].to(device)

    def _share(self) -> tuple[int, int]:
        return (self.trainer.global_rank, self.trainer.world_size) if self.trainer else (0, 1)

    def _training_batches(self) -> Iterator[Batch]:
        rank, ranks = self._share()
        first = self.trainer.global_step if self.trainer else 0
        interval = self._interval or self.steps_per_epoch
        stop = first - first % interval + interval
        for step in range(first, min(stop, self._last_step or stop)):
            indices = self.training_indices(step)
            yield self.training.take(indices if ranks == 1 else indices[rank::ranks])


class TrainingBatches:
    """Each pass runs from the trainer's current step to the next validation."""

    def __init__(self, data: TaskData) -> None:
        self._data = data

    def __iter__(self) -> Iterator[Batch]:
        return self._data._training_batches()


class EvaluationBatches:
    """Every sample exactly once over all ranks, with the same number of batches on each."""

    def __init__(self, samples: Samples, batch_size: int, rank: int = 0, ranks: int = 1) -> None:
        self._samples = samples
        count = max(1, -(-len(samples) // (batch_size * ranks)))
        self._batches = torch.arange(len(samples)).tensor_split(ranks)[rank].tensor_split(count)

    def __len__(self) -> int:
        return len(self._batches)

    def __iter__(self) -> Iterator[Batch]:
        return map(self._samples.take, self._batches)
