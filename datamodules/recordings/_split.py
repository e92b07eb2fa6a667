"""The paper's split: whole recordings for testing, and each of the others cut in time."""

from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sagittal.errors import ConfigError, DataError, unknown

from . import official
from ._collection import Entry
from ._reading import Rows
from ._source import fold


class NoSplit(DataError):
    """The recordings are sound, but none or all of them are for testing."""


@dataclass(frozen=True)
class Segment:
    """Rows `start` to `stop` of one recording. No window leaves its segment."""

    entry: Entry
    start: int
    stop: int

    def __len__(self) -> int:
        return self.stop - self.start


@dataclass(frozen=True)
class Split:
    training: tuple[Segment, ...]
    validation: tuple[Segment, ...]
    test: tuple[Segment, ...]


def choose_test(folder: Path, entries: Sequence[Entry], wanted: Sequence[str] | None) -> set[str]:
    """The names of the test recordings: those `wanted`, or else the official or the simulator's ones."""
    names = [entry.name for entry in entries]
    if wanted is None:
        chosen = {entry.name for entry in entries if _is_usual_test(entry)}
    else:
        chosen = set()
        for pattern in wanted:
            if not (found := {entry.name for entry in entries if _matches(folder, entry, pattern)}):
                raise ConfigError(f"{folder}: test_recordings: {unknown('recording', pattern, names)}")
            chosen |= found
    if not chosen:
        raise NoSplit(
            f"{folder}: no test recording. Name one or more, as in 'data.test_recordings=[{names[-1]}]' or "
            f"under `test_recordings` in the mapping file. Choose from: {', '.join(names)}."
        )
    if len(chosen) == len(names):
        raise NoSplit(
            f"{folder}: no training recording, since all are test recordings ({', '.join(names)}). "
            "Add recordings, or name fewer in data.test_recordings."
        )
    return chosen


def _is_usual_test(entry: Entry) -> bool:
    stem = fold(entry.recording.path.stem)
    if entry.source != "simulated":
        return stem in official.TEST
    from ..simulator import TEST_RECORDINGS

    return stem in TEST_RECORDINGS or stem in official.TEST


def _matches(folder: Path, entry: Entry, pattern: str) -> bool:
    path = entry.recording.path
    relative = path.relative_to(folder if path != folder else folder.parent)
    spellings = (path.stem, path.name, relative.as_posix(), relative.with_suffix("").as_posix())
    return any(fold(s) == fold(pattern) or fnmatchcase(fold(s), fold(pattern)) for s in spellings)


def split_recordings(
    entries: Sequence[Entry], test: set[str], window: int, validation_share: float, train_fraction: float
) -> Split:
    """The cut does not depend on `train_fraction`, which keeps the start of what lies before it.

    A recording too short to give a window on both sides of the cut is all for training.
    """
    training, validation, held_out = [], [], []
    for entry in entries:
        rows = len(entry.recording)
        if rows < window:
            raise DataError(
                f"{entry.recording.path}: {rows} rows, shorter than a window of {window}. "
                "Remove the file, or lower data.window."
            )
        if entry.name in test:
            held_out.append(Segment(entry, 0, rows))
            continue
        cut = rows - round(validation_share * rows)
        if min(cut, rows - cut) >= window:
            validation.append(Segment(entry, cut, rows))
        else:
            cut = rows
        training.append(Segment(entry, 0, max(window, round(train_fraction * cut))))
    for tested in held_out:
        for trained in training:
            _refuse_shared_rows(trained.entry, tested.entry, window)
    if not validation:
        longest = max(training, key=lambda segment: len(segment.entry.recording)).entry.recording
        raise DataError(
            f"{longest.path}: the longest training recording has {len(longest)} rows, too few for a window "
            f"of {window} on both sides of the cut. Record more, or change data.window or validation_share."
        )
    return Split(tuple(training), tuple(validation), tuple(held_out))


def _refuse_shared_rows(trained: Entry, tested: Entry, window: int) -> None:
    for outer, inner in ((trained, tested), (tested, trained)):
        row = _start_within(outer.recording.inputs, inner.recording.inputs, window)
        if row is not None:
            raise DataError(
                f"The same recording is in training ({trained.name}) and test ({tested.name}): "
                f"{inner.recording.path} repeats {outer.recording.path} from its row {row}. Remove one."
            )


def _start_within(outer: Rows, inner: Rows, window: int) -> int | None:
    """The row of `outer` from which `inner` repeats it until one ends, to the precision of printed numbers.

    Rows in which nothing moves prove nothing, so the search is for the first window's greatest change.
    """
    head = inner[: max(window, 2)]
    channel = int(np.ptp(head, axis=0).argmax())
    column, reach = outer[:, channel], len(outer) - window + 1
    starts = np.flatnonzero(_close(column[:reach], head[0, channel]))
    for row in (head[:window, channel].argmin(), head[:window, channel].argmax(), window - 1):
        starts = starts[_close(column[starts + row], head[row, channel])]
    shared = np.minimum(len(outer) - starts, len(inner))
    moving = np.ptp(head[:, channel]) > 1e-2
    for start, rows in zip(starts.tolist(), shared.tolist(), strict=True):
        if moving or (start == 0 and len(outer) == len(inner)):
            sample = np.linspace(0, rows - 1, 256).astype(int)
            if _close(outer[start + sample], inner[sample]).all():
                return int(start)
    return None


def _close(a: Rows, b: Rows) -> NDArray[np.bool_]:
    return np.abs(a - b) <= 1e-4 + 1e-4 * np.abs(b)
