"""The paper's split: whole recordings for testing, and each of the others cut in time."""

from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from sagittal.errors import ConfigError, DataError, unknown

from . import official
from ._collection import Entry
from ._overlap import refuse_shared_rows
from .formats import fold

# The test recordings of the simulated default set.
SIMULATED_TEST = (
    "sim_trot_right_circle",
    "sim_trot_trail",
    "sim_pronk_lawn",
    "sim_bound_lawn",
    "sim_air_bound",
)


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
    return stem in SIMULATED_TEST or stem in official.TEST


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
    refuse_shared_rows([s.entry for s in training], [s.entry for s in held_out], window)
    if not validation:
        longest = max(training, key=lambda segment: len(segment.entry.recording)).entry.recording
        raise DataError(
            f"{longest.path}: the longest training recording has {len(longest)} rows, too few for a window "
            f"of {window} on both sides of the cut. Record more, or change data.window or validation_share."
        )
    return Split(tuple(training), tuple(validation), tuple(held_out))
