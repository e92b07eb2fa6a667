"""The paper's split: whole recordings for testing, and each of the others cut in time. Or all in time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from sagittal.datamodules.recordings import Entry
from sagittal.errors import DataError

from ._overlap import refuse_shared_rows

Span = int | Callable[[Entry], int]  # rows at the common rate, or the rows of each entry's own


@dataclass(frozen=True)
class Segment:
    """Rows `start` to `stop` of one recording. No window leaves its segment."""

    entry: Entry
    start: int
    stop: int

    def __len__(self) -> int:
        return self.stop - self.start

    def windows(self, window: int) -> int:
        return len(self) - self.entry.window_rows(window) + 1


@dataclass(frozen=True)
class Split:
    training: tuple[Segment, ...]
    validation: tuple[Segment, ...]
    test: tuple[Segment, ...]


def split_recordings(
    entries: Sequence[Entry],
    test: set[str],
    window: Span,
    validation_share: float,
    train_fraction: float,
    key: str = "data.window",
) -> Split:
    """The cut does not depend on `train_fraction`, which keeps the start of what lies before it.

    A recording too short to give a window on both sides of the cut is all for training. `key` is the
    setting of the window, for messages.
    """
    spans = _spans(entries, window, key)
    training, validation, held_out = [], [], []
    for entry in entries:
        rows, span = len(entry.recording), spans[entry.name]
        if entry.name in test:
            held_out += _segments(entry, 0, rows, span)
            continue
        cut = rows - round(validation_share * rows)
        if _segments(entry, 0, cut, span) and (late := _segments(entry, cut, rows, span)):
            validation += late
        else:
            cut = rows
        training += _leading(entry, cut, span, train_fraction)
    sides = ([e for e in entries if e.name not in test], [e for e in entries if e.name in test])
    refuse_shared_rows(*sides, min(spans.values()))
    if not validation:
        longest = max(sides[0], key=lambda entry: len(entry.recording))
        raise DataError(
            f"{longest.recording.path}: the longest training recording has {len(longest.recording)} rows, "
            f"too few for a window of {spans[longest.name]} on both sides of the "
            f"cut{', between gaps' if longest.gaps else ''}. Record more, or change {key} or "
            "validation_share."
        )
    return Split(tuple(training), tuple(validation), tuple(held_out))


def split_in_time(
    entries: Sequence[Entry],
    test_share: float,
    window: Span,
    validation_share: float,
    train_fraction: float,
    key: str = "data.window",
) -> Split:
    """Each recording is training, then validation, then its last `test_share` for testing.

    Validation takes its share of the rows before the test. Both grow until they hold a window. A recording
    too short for all three is all for training.
    """
    spans = _spans(entries, window, key)
    training, validation, held_out = [], [], []
    for entry in entries:
        rows, span = len(entry.recording), spans[entry.name]
        test_cut = _cut(entry, rows, test_share, span)
        cut = _cut(entry, test_cut, validation_share, span)
        if _segments(entry, 0, cut, span):
            validation += _segments(entry, cut, test_cut, span)
            held_out += _segments(entry, test_cut, rows, span)
        else:
            cut = rows
        training += _leading(entry, cut, span, train_fraction)
    if not held_out:
        longest = max(entries, key=lambda entry: len(entry.recording))
        raise DataError(
            f"{longest.recording.path}: {len(longest.recording)} rows are too few for a window of "
            f"{spans[longest.name]} each in training, validation and test. Lower {key} or "
            "data.test_share."
        )
    refuse_shared_rows([*map(_alone, training)], [*map(_alone, held_out)], min(spans.values()))
    return Split(tuple(training), tuple(validation), tuple(held_out))


def _spans(entries: Sequence[Entry], window: Span, key: str) -> dict[str, int]:
    """For each recording the rows of one window, which some stretch of it must have."""
    spans = {}
    for entry in entries:
        span = spans[entry.name] = window(entry) if callable(window) else entry.window_rows(window)
        rows = max(part.stop - part.start for part in entry.recording.stretches())
        if rows < span:
            between = " between gaps in time" if entry.gaps else ""
            rates = f" at its {entry.rate:.4g} rows a second" if entry.resampled_to else ""
            raise DataError(
                f"{entry.recording.path}: {rows} rows{between}, shorter than a window of {span}{rates}. "
                f"Remove the file, or lower {key}."
            )
    return spans


def _segments(entry: Entry, start: int, stop: int, span: int) -> list[Segment]:
    """The stretches between gaps within these rows, as far as they hold a window."""
    parts = (Segment(entry, max(start, s.start), min(stop, s.stop)) for s in entry.recording.stretches())
    return [part for part in parts if part.stop - part.start >= span]


def _leading(entry: Entry, cut: int, span: int, fraction: float) -> list[Segment]:
    first = _segments(entry, 0, cut, span)[0]
    return _segments(entry, 0, max(first.start + span, round(fraction * cut)), span)


def _cut(entry: Entry, stop: int, share: float, span: int) -> int:
    """Where the last `share` of the rows before `stop` starts, or else their last window."""
    parts = _segments(entry, 0, stop, span)
    return min(stop - round(share * stop), parts[-1].stop - span) if parts else 0


def _alone(segment: Segment) -> Entry:
    return replace(segment.entry, recording=segment.entry.recording.rows(segment.start, segment.stop))
