"""What training, prediction and export ask of a task and of its data.

`models.Task` and `datamodules.TaskData` provide it. A task is also a LightningModule, and its data a
LightningDataModule.
"""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, Self, runtime_checkable

from torch import Tensor

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sagittal.symmetry import Layout

Batch = tuple[Tensor, Tensor]
FileBatch = tuple[int, Tensor, Tensor | None]  # the first sample's row, inputs, and targets if there are any
Signature = Mapping[str, Any]  # plain values, whose keys each task chooses


class Samples(Protocol):
    """A split, from which a whole batch is cut at once.

    Two more members are optional. With `fixed = True`, a split promises that a sample is the same in
    whichever batch it is taken, which lets it be kept on a GPU. `digest()` gives text that changes whenever
    the samples do, which spares a run reading them all to name its folder.
    """

    def __len__(self) -> int: ...

    def take(self, indices: Tensor) -> Batch:
        """Raw inputs and targets of these samples. With a GPU, a thread calls this ahead of the step."""


@runtime_checkable
class TestSplit(Protocol):
    """What a task reads from its trainer's data module, if that has it."""

    @property
    def test(self) -> Samples: ...

    def test_parts(self) -> dict[str, slice]: ...


class Data(TestSplit, Protocol):
    """See `datamodules.TaskData`."""

    @property
    def training(self) -> Samples: ...

    @property
    def steps_per_epoch(self) -> int: ...

    def schedule(self, seed: int, interval: int, last_step: int, stops: Sequence[int] = ()) -> None: ...

    def signature(self) -> Signature: ...

    def describe(self) -> Mapping[str, object]: ...

    def notices(self) -> list[str]: ...

    def alarms(self) -> list[str]: ...

    @classmethod
    def stream(cls, path: Path, signature: Signature) -> Iterator[FileBatch]: ...


class Channels(Protocol):
    """See `models.Problem`."""

    @property
    def inputs(self) -> "Layout": ...

    @property
    def outputs(self) -> "Layout": ...

    @property
    def window(self) -> int | None: ...

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def mean(self) -> Sequence[float]: ...

    @property
    def scale(self) -> Sequence[float]: ...

    @property
    def output_scale(self) -> Sequence[float]: ...


@runtime_checkable
class Model(Protocol):
    """See `models.Task`."""

    logs_steps: bool
    evaluated: tuple[Tensor, ...]
    test_scores: dict[str, float]

    @property
    def name(self) -> str: ...

    @property
    def problem(self) -> Channels: ...

    @property
    def hparams(self) -> Mapping[str, Any]: ...

    def __call__(self, x: Tensor) -> Tensor: ...

    def eval(self) -> Self: ...

    def metrics(self, part: slice = ...) -> dict[str, float]: ...

    def tally(self, predictions: Tensor, targets: Tensor) -> Tensor: ...

    def score(self, means: Tensor) -> dict[str, float]: ...

    def columns(self, predictions: Tensor) -> dict[str, Tensor]: ...

    def figures(
        self, predictions: Tensor, targets: Tensor, parts: Mapping[str, slice]
    ) -> dict[str, "Figure"]: ...
