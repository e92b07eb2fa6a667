"""What every task's LightningDataModule provides, and the batching that they share."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch
from pytorch_lightning import LightningDataModule
from pytorch_lightning.utilities.model_helpers import is_overridden
from torch import Tensor

from sagittal.errors import DataError
from sagittal.protocols import Batch, FileBatch, Samples

from ._batches import Feed, Table

__all__ = ["Batch", "EvaluationBatches", "FileBatch", "Samples", "Table", "TaskData", "TrainingBatches"]

_CPU = torch.device("cpu")


class TaskData(LightningDataModule, ABC):
    """A task's three splits. Subclasses take `robot` and their config keys, and fill the splits in `setup`.

    `batch_size` counts samples over all devices, so the number of devices does not change the
    optimisation. Training batches depend only on the seed and the step, which makes resuming exact.
    Under a Trainer of your own, the seed is PyTorch's, as `seed_everything` sets it.

    A split is a `Table`, or anything with `len` and `take(indices)`: see `protocols.Samples`.
    """

    training: Samples
    validation: Samples
    test: Samples

    def __init__(self, batch_size: int, eval_batch_size: int) -> None:
        super().__init__()
        self.batch_size = batch_size
        self.eval_batch_size = eval_batch_size
        self._seed = 0
        self._saved_seed: int | None = None
        self._plan: tuple[int, Sequence[int]] | None = None  # an interval, and further steps that end a pass
        self._order: tuple[tuple[int, ...], Tensor] | None = None
        self._feeds: dict[str, Feed] = {}

    @abstractmethod
    def signature(self) -> dict[str, Any]:
        """What the LightningModule must know of the data, as plain values. Checkpoints carry it."""

    def describe(self) -> dict[str, Any]:
        """Entries for `results.json`. By default `data_source` is the class's name, and `split` the sizes."""
        return {}

    def notices(self) -> list[str]:
        """What a reader of the results must be told about the data."""
        return []

    def alarms(self) -> list[str]:
        """Signs that the data is not what it is declared to be."""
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

    def schedule(self, seed: int, interval: int, last_step: int, stops: Sequence[int] = ()) -> None:
        """Shuffle by `seed`; end Lightning's epochs every `interval` steps, at `stops` and `last_step`."""
        self._seed, self._plan = seed, (interval, (*stops, last_step))

    def training_indices(self, step: int) -> Tensor:
        """The samples of one batch. An epoch's last batch is filled up from its first."""
        epoch, position = divmod(step, self.steps_per_epoch)
        key = (self._seed, epoch, self.batch_size)
        if self._order is None or self._order[0] != key:
            order = np.random.default_rng([self._seed, epoch]).permutation(len(self.training))
            filled = np.resize(order, self.steps_per_epoch * self.batch_size)
            self._order = key, torch.from_numpy(filled).view(-1, self.batch_size)
        return self._order[1][position]

    def train_dataloader(self) -> "TrainingBatches":
        if self._plan is not None:
            return TrainingBatches(self)
        resumed = self.trainer and self.trainer.ckpt_path
        seed = self._saved_seed if resumed and self._saved_seed is not None else torch.initial_seed()
        self._seed = self.trainer.strategy.broadcast(seed) if self.trainer else seed
        return EpochBatches(self)

    def val_dataloader(self) -> "EvaluationBatches":
        return self._evaluation_batches("validation")

    def test_dataloader(self) -> "EvaluationBatches":
        return self._evaluation_batches("test")

    def predict_dataloader(self) -> "EvaluationBatches":
        """The test split, in order."""
        return self.test_dataloader()

    def transfer_batch_to_device(self, batch: Batch, device: torch.device, dataloader_idx: int) -> Batch:
        at_once = device.type == "cuda"  # whose stream keeps the copy ahead of the step that reads it
        return batch[0].to(device, non_blocking=at_once), batch[1].to(device, non_blocking=at_once)

    def state_dict(self) -> dict[str, int]:
        return {} if self._plan else {"seed": self._seed}

    def load_state_dict(self, state_dict: Mapping[str, int]) -> None:
        self._saved_seed = state_dict.get("seed")

    def _share(self) -> tuple[int, int]:
        """This process's rank, and the number of ranks."""
        if self.trainer:
            return self.trainer.global_rank, self.trainer.world_size
        if torch.distributed.is_available() and torch.distributed.is_initialized():
            return torch.distributed.get_rank(), torch.distributed.get_world_size()
        return 0, 1

    def _batches(self, first: int, stop: int) -> Iterator[Batch]:
        rank, ranks = self._share()
        indices = map(self.training_indices, range(first, stop))
        shares = indices if ranks == 1 else (whole[rank::ranks] for whole in indices)
        return self._feed("training").batches(shares)

    def _evaluation_batches(self, split: str) -> "EvaluationBatches":
        feed = self._feed(split)
        return EvaluationBatches(feed.samples, self.eval_batch_size, *self._share(), feed=feed)

    def _feed(self, split: str) -> Feed:
        samples, feed = getattr(self, split), self._feeds.get(split)
        device = self.trainer.strategy.root_device if self.trainer else _CPU
        if feed is None or feed.samples is not samples or feed.device != device:
            feed = self._feeds[split] = Feed(samples, device, may_keep=not self._expects_cpu_batches())
        return feed

    def _expects_cpu_batches(self) -> bool:
        """Whether a hook of the user's sees a batch before its transfer to the device."""
        holders = (self, self.trainer.lightning_module if self.trainer else None)
        if any(is_overridden("on_before_batch_transfer", holder) for holder in holders):
            return True
        return is_overridden("transfer_batch_to_device", self, TaskData)


class TrainingBatches:
    """After `schedule`, each pass runs from the trainer's current step to the next validation."""

    def __init__(self, data: TaskData) -> None:
        self._data = data

    def __iter__(self) -> Iterator[Batch]:
        data = self._data
        first = data.trainer.global_step if data.trainer else 0
        interval, stops = data._plan or (data.steps_per_epoch, ())
        ahead = [stop for stop in stops if stop > first]
        if ahead or not stops:  # the last stop is the end of training
            yield from data._batches(first, min([first - first % interval + interval, *ahead]))


class EpochBatches(TrainingBatches):
    """Each pass is an epoch, shuffled anew. It goes on from the batches that the trainer has counted."""

    def __init__(self, data: TaskData) -> None:
        super().__init__(data)
        self._passes = 0

    def __len__(self) -> int:
        return self._data.steps_per_epoch

    def __iter__(self) -> Iterator[Batch]:
        trainer = self._data.trainer
        if trainer and trainer.training:
            loop = trainer.fit_loop
            first = 1 + (loop.batch_idx if getattr(trainer, "overfit_batches", 0) else loop.total_batch_idx)
        else:
            first = self._passes * len(self)
        self._passes += 1
        yield from self._data._batches(first, first + len(self))

    def state_dict(self) -> dict[str, int]:
        return {"seed": self._data._seed, "passes": self._passes}

    def load_state_dict(self, state: Mapping[str, int]) -> None:
        self._data._seed, self._passes = state["seed"], state["passes"]


class EvaluationBatches:
    """Every sample exactly once over all ranks, with the same number of batches on each."""

    def __init__(
        self, samples: Samples, batch_size: int, rank: int = 0, ranks: int = 1, feed: Feed | None = None
    ) -> None:
        self._feed = feed or Feed(samples, _CPU)
        count = max(1, -(-len(samples) // (batch_size * ranks)))
        self._batches = torch.arange(len(samples)).tensor_split(ranks)[rank].tensor_split(count)

    def __len__(self) -> int:
        return len(self._batches)

    def __iter__(self) -> Iterator[Batch]:
        return self._feed.batches(self._batches)
