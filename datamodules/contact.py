"""The data of contact detection: windows of a robot's signals, and which feet touch at their last row."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

from torch import Tensor

from sagittal.errors import ConfigError
from sagittal.protocols import Signature
from sagittal.robots import Robot

from . import recordings
from ._contact_sources import default_recordings, read_labelled
from ._recorded import Parts, RecordedData, spread_rows, tell_findings
from ._settings import setting
from .base import FileBatch
from .recordings import Collection, Entry, Recording, Schema, Segment, Split, read_chunks, schema_for
from .recordings.checks import Watch
from .windows import RowBatch, Windows, file_windows, in_consecutive_rows

__all__ = ["ContactData", "Parts"]

STATISTICS_ROWS = 250_000


class ContactData(RecordedData):
    """A folder of recordings, split by recording. configs/data/contact.yaml explains the arguments.

    A subclass may set these, and override `window_rows`, `samples`, `file_samples` and `default_folder`.

    Attributes:
        fields: The only input fields to read; None for all that the mapping leaves.
        resamples: Whether windows of all recordings are brought to one rate.
    """

    fields: ClassVar[tuple[str, ...] | None] = None
    resamples: ClassVar[bool] = True

    def __init__(
        self,
        robot: Robot,
        path: str | Path | None = None,
        mapping: str | Path | None = None,
        test_recordings: Sequence[str] | str | None = None,
        labels: str | None = None,
        require_official: bool = False,
        train_fraction: float = 1.0,
        validation_share: float = 0.15,
        window: int = 150,
        batch_size: int = 30,
        eval_batch_size: int = 128,
        validation_stride: int = 10,
        test_stride: int = 1,
        test_share: float | None = None,
        rate: float | None = None,
        check: str = "warn",
    ) -> None:
        super().__init__(
            robot,
            path=path,
            mapping=mapping,
            test_recordings=test_recordings,
            test_share=test_share,
            train_fraction=train_fraction,
            validation_share=validation_share,
            batch_size=batch_size,
            eval_batch_size=eval_batch_size,
            check=check,
        )
        self.window = setting("window", window, int)
        self.validation_stride = setting("validation_stride", validation_stride, int)
        self.test_stride = setting("test_stride", test_stride, int)
        self.rate = None if rate is None else setting("rate", rate, float)
        self.require_official = setting("require_official", require_official, bool)
        if self._mapping.path and require_official:
            raise ConfigError(
                f"{self._mapping.path}: a mapping describes your own recordings. "
                "Give their folder as data.path, with data.require_official=false."
            )
        stated = None if labels is None else setting("labels", labels, str)
        self._derived = "derived" in (stated, self._mapping.labels)

    def _read(self, folder: Path, files: Mapping[str, Path]) -> Collection:
        if self.require_official:
            recordings.require_official(folder, files)
        return read_labelled(
            folder,
            files,
            self.robot,
            self._mapping,
            fields=self.fields,
            resamples=self.resamples,
            rate=self.rate,
        )

    def _fill(self, store: Collection, split: Split) -> None:
        self.training = self.samples(store, split.training, 1, training=True)
        self.validation = self.samples(store, split.validation, self.validation_stride, training=False)
        self.test = self.samples(store, split.test, self.test_stride, training=False)

    def default_folder(self) -> Path:
        """The recordings for a run without `path`."""
        return default_recordings(self.robot, self.require_official)

    def window_rows(self, entry: Entry) -> int:
        """How many of a recording's own rows one sample spans."""
        return entry.window_rows(self.window)

    def samples(self, store: Collection, segments: Sequence[Segment], stride: int, training: bool) -> Parts:
        return Windows(store, segments, self.window, stride)

    def signature(self) -> dict[str, Any]:
        """`inputs`, `window`, `mean`, `scale` and `rate`; `Schema.from_dict` of it reads new recordings."""
        store, split = self._data()
        mean, scale = store.schema.layout.standardisation(spread_rows(split.training, STATISTICS_ROWS))
        return store.schema.to_dict() | {
            "window": self.window,
            "mean": mean.tolist(),
            "scale": scale.tolist(),
        }

    def describe(self) -> dict[str, Any]:
        """In `split`, `rows` are those used, from `first_row` on, and `sha256` is of the whole recording."""
        _, split = self._data()
        parts = {
            part: [
                {"name": s.entry.name, "first_row": s.start, "rows": len(s), "sha256": s.entry.digest}
                | ({"resampled_to": s.entry.resampled_to} if s.entry.resampled_to else {})
                for s in segments
            ]
            for part, segments in vars(split).items()
        }
        return {"data_source": self._source(), "split": parts}

    @classmethod
    def stream(cls, path: Path, signature: Signature) -> Iterator[FileBatch]:
        schema = schema_for(path, Schema.from_dict(signature))
        chunks = read_chunks(path, schema)
        yield from in_consecutive_rows(cls.file_samples(path, chunks, schema, signature, lambda line: None))

    @classmethod
    def predict_file(
        cls,
        model: Callable[[Tensor], Tensor],
        path: Path,
        signature: Signature,
        *,
        mapping: Path | None,
        robot: str | Robot | None,
        notify: Callable[[str], None],
    ) -> Iterator[RowBatch]:
        """The file's row numbers, the model's predictions for them, and the file's labels if it has any."""
        schema = schema_for(path, Schema.from_dict(signature), mapping, robot, notify)
        watch = Watch(schema, signature["mean"], signature["scale"], robot)
        chunks = watch.through(read_chunks(path, schema))
        for rows, windows, targets in cls.file_samples(path, chunks, schema, signature, notify):
            yield rows, model(windows), targets
        tell_findings(watch, notify)

    @staticmethod
    def file_samples(
        path: Path,
        chunks: Iterable[Recording],
        schema: Schema,
        signature: Signature,
        notify: Callable[[str], None],
    ) -> Iterator[RowBatch]:
        """A new file's windows, cut as `samples` cuts those of training."""
        return file_windows(path, chunks, schema, signature["window"], signature["rate"], notify)
