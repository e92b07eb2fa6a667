"""From a split to batches that a device need not wait for."""

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from itertools import islice
from typing import ClassVar

import torch
from torch import Tensor

from sagittal.protocols import Batch, Samples

_AHEAD = 3  # batches
_MOST_BYTES, _SHARE_OF_FREE_MEMORY = 2**30, 0.125  # that one split may take on a device
_SAMPLES_AT_ONCE, _STEPS_AT_ONCE = 4096, 256


@dataclass(frozen=True)
class Table:
    """A split whose samples are the rows of two tensors, `[samples, ...]` each."""

    inputs: Tensor
    targets: Tensor
    fixed: ClassVar[bool] = True

    def __len__(self) -> int:
        return len(self.inputs)

    def take(self, indices: Tensor) -> Batch:
        """Raw inputs and targets of these samples."""
        return self.inputs.index_select(0, indices), self.targets.index_select(0, indices)


class Feed:
    """A split's batches for one device.

    On the CPU each is cut when it is needed. For any other device, a `fixed` split that fits is copied
    there once, and the batches of any other are cut ahead by a thread. All three give the same batches.

    Args:
        may_keep: Whether batches may already be on the device when they are handed over.
    """

    def __init__(self, samples: Samples, device: torch.device, may_keep: bool = True) -> None:
        self.samples, self.device = samples, device
        self._kept: Table | None = None
        if device.type != "cpu" and may_keep and _fits(samples, device):
            self._kept = _copy_to(device, samples)

    def batches(self, indices: Iterable[Tensor]) -> Iterator[Batch]:
        """One batch for each tensor of indices, in order."""
        if self._kept is not None:
            return map(self._kept.take, self._on_device(indices))
        if self.device.type == "cpu":
            return map(self.samples.take, indices)
        return self._cut_ahead(indices)

    def _on_device(self, indices: Iterable[Tensor]) -> Iterator[Tensor]:
        """A copy waits for the device, so the indices of many steps are copied together."""
        remaining = iter(indices)
        while many := list(islice(remaining, _STEPS_AT_ONCE)):
            yield from torch.cat(many).to(self.device).split([len(chosen) for chosen in many])

    def _cut_ahead(self, indices: Iterable[Tensor]) -> Iterator[Batch]:
        pending: deque[Future[Batch]] = deque()
        with ThreadPoolExecutor(1, "sagittal-batches") as thread:
            for chosen in indices:
                pending.append(thread.submit(self._cut, chosen))
                if len(pending) > _AHEAD:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()

    def _cut(self, indices: Tensor) -> Batch:
        inputs, targets = self.samples.take(indices)
        if self.device.type != "cuda" or inputs.device.type != "cpu":
            return inputs, targets
        with torch.cuda.device(self.device):  # or this thread would start CUDA on the first GPU as well
            return inputs.pin_memory(), targets.pin_memory()


def _fits(samples: Samples, device: torch.device) -> bool:
    if not getattr(samples, "fixed", False) or not len(samples):
        return False
    needed = len(samples) * sum(part.nbytes for part in samples.take(torch.arange(1)))
    if device.type == "cuda" and needed > _SHARE_OF_FREE_MEMORY * torch.cuda.mem_get_info(device)[0]:
        return False
    return needed <= _MOST_BYTES


@torch.inference_mode(False)
def _copy_to(device: torch.device, samples: Samples) -> Table:
    inputs, targets = (
        torch.empty(len(samples), *part.shape[1:], dtype=part.dtype, device=device)
        for part in samples.take(torch.arange(1))
    )
    for start in range(0, len(samples), _SAMPLES_AT_ONCE):
        stop = min(start + _SAMPLES_AT_ONCE, len(samples))
        for whole, part in zip((inputs, targets), samples.take(torch.arange(start, stop)), strict=True):
            whole[start:stop].copy_(part)
    return Table(inputs, targets)
