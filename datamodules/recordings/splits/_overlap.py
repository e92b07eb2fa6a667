"""Finding one log in both training and test: copied, cut differently, or printed with fewer digits."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from sagittal.datamodules.recordings import Entry, Rows
from sagittal.errors import DataError

TOLERANCE = 1e-3
_FEWEST_ROWS = 16  # fewer may agree by chance


def refuse_shared_rows(training: Sequence[Entry], test: Sequence[Entry], window: int) -> None:
    """Of two stretches of one log that share a window, one holds the first window of the other."""
    window = max(window, min(_FEWEST_ROWS, *(len(entry.recording) for entry in (*training, *test))))
    for outers, inners in ((training, test), (test, training)):
        repeat = next(iter(_repeats(outers, inners, window)), None)
        if repeat is not None:
            outer, inner, row = repeat
            trained, tested = (outer, inner) if outers is training else (inner, outer)
            raise DataError(
                f"The same recording is in training ({trained.name}) and test ({tested.name}): "
                f"{inner.recording.path} repeats {outer.recording.path} from its row {row}. Remove one."
            )


def _repeats(
    outers: Sequence[Entry], inners: Sequence[Entry], window: int
) -> Iterator[tuple[Entry, Entry, int]]:
    """Each first window is sought by the channel that changes most in it."""
    channels = {id(e): int(np.ptp(e.recording.inputs[: max(window, 2)], axis=0).argmax()) for e in inners}
    for channel, group in groupby(sorted(inners, key=lambda e: channels[id(e)]), lambda e: channels[id(e)]):
        sought = list(group)
        for outer in outers:
            column = np.ascontiguousarray(outer.recording.inputs[:, channel])
            for inner in (inner for inner in sought if inner.name != outer.name):
                for row in _starts(column, inner.recording.inputs[:, channel], window):
                    if _agree(outer.recording.inputs[row:], inner.recording.inputs):
                        yield outer, inner, row


def _starts(outer: Rows, inner: Rows, window: int) -> list[int]:
    """Where `inner` might start in `outer`. A start at which nothing moves matches only a whole copy."""
    if np.ptp(inner[: max(window, 2)]) < 10 * TOLERANCE:
        return [0] if len(outer) == len(inner) else []
    slack = TOLERANCE * (1 + np.abs(inner[:window]))
    low, high = inner[:window] - slack, inner[:window] + slack
    reach = outer[: len(outer) - window + 1]
    starts = np.flatnonzero((reach >= low[0]) & (reach <= high[0]))
    for row in (low.argmin(), low.argmax(), window // 2, window - 1):
        values = outer[starts + row]
        starts = starts[(values >= low[row]) & (values <= high[row])]
    found: list[int] = starts.tolist()
    return found


def _agree(a: Rows, b: Rows) -> bool:
    rows = np.linspace(0, min(len(a), len(b)) - 1, 256).astype(int)
    return np.allclose(a[rows], b[rows], rtol=TOLERANCE, atol=TOLERANCE)
