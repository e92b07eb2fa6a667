"""Which recordings are held out for testing."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from sagittal.datamodules.recordings import Entry, official
from sagittal.datamodules.recordings.formats import fold, listed
from sagittal.errors import ConfigError, DataError, unknown

# The test recordings of the simulated default set.
SIMULATED_TEST = (
    "sim_trot_right_circle",
    "sim_trot_trail",
    "sim_pronk_lawn",
    "sim_bound_lawn",
    "sim_air_bound",
)
_IN_TIME = "To test on the end of each recording instead, set data.test_share=0.2."


class NoSplit(DataError):
    """The recordings are sound, but none or all of them are for testing."""


def choose_test(folder: Path, entries: Sequence[Entry], wanted: Sequence[str] | None) -> set[str]:
    """The names of the test recordings: those `wanted`, or else the official or the simulator's ones."""
    names = [entry.name for entry in entries]
    if wanted is None:
        chosen = {entry.name for entry in entries if _is_usual_test(entry)}
    else:
        chosen = set()
        for pattern in wanted:
            found = {entry.name for entry in entries if _matches(folder, entry, pattern)}
            if not found:
                raise ConfigError(f"{folder}: test_recordings: {unknown('recording', pattern, names)}")
            chosen |= found
    if not chosen:
        raise NoSplit(
            f"{folder}: no test recording. Name one or more, as in 'data.test_recordings=[{names[-1]}]' or "
            f"under `test_recordings` in the mapping file. Choose from: {listed(names)}. {_IN_TIME}"
        )
    if len(chosen) == len(names):
        raise NoSplit(
            f"{folder}: no training recording, since all are test recordings ({', '.join(names)}). "
            f"Add recordings, or name fewer in data.test_recordings. {_IN_TIME}"
        )
    return chosen


def _is_usual_test(entry: Entry) -> bool:
    stem = fold(entry.recording.path.stem)
    if entry.source != "simulated":
        return stem in official.TEST
    return stem in SIMULATED_TEST or stem.startswith("sim_test_") or stem in official.TEST


def _matches(folder: Path, entry: Entry, pattern: str) -> bool:
    path = entry.recording.path
    relative = path.relative_to(folder if path != folder else folder.parent)
    spellings = (
        entry.name,
        path.stem,
        path.name,
        relative.as_posix(),
        (relative.parent / path.stem).as_posix(),
    )
    return any(fold(s) == fold(pattern) or fnmatchcase(fold(s), fold(pattern)) for s in spellings)
