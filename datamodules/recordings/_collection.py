"""A folder of recordings in one block of memory, and where they came from."""

import hashlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from . import official
from ._reading import Reader
from ._recording import Recording, Rows
from .formats import MAPPING_NAMES, allocate, forget_unpacked, listed, passed_over
from .schema import Schema
from .time import Gaps, Times, rates_differ

# The files of the Mini-Cheetah excerpt do not say that their labels are derived. By rows: `_label_hash`.
_EXCERPT = {
    14690: "f5dfb406f21bafb3",  # air_jumping_gait
    13314: "4a24ee46bd6e5eae",  # air_walking_gait
    7456: "b5b4646f8cf1384c",  # asphalt_road
    14322: "5eae447522902a01",  # concrete_galloping
    28318: "5ee1fddcd016b022",  # concrete_left_circle
    29662: "a065aa6aedd056e9",  # concrete_right_circle
    21209: "dcf14c2c32363719",  # forest
    12999: "1626eb17528d5c04",  # middle_pebble
    20164: "53f70d540724cf62",  # old_asphalt_road
    8419: "30c4073d44e34416",  # rock_road
}


@dataclass(frozen=True)
class Entry:
    """One recording of a collection.

    Attributes:
        start: Its first row in the collection.
        digest: The SHA-256 of its inputs and labels as read, so the same in every file format.
        source: "official" (by checksum), "simulated" or "recordings".
        rate: Its own rows a second, by its clock or else by the mapping.
        gaps: Each row before which time jumps, and by how many seconds. No window crosses one.
        resampled_to: The collection's rate, if windows must be interpolated to have it.
    """

    name: str
    recording: Recording
    start: int
    digest: str
    source: str
    derived: bool
    rate: float | None
    gaps: Gaps
    resampled_to: float | None = None

    def window_rows(self, window: int) -> int:
        """How many of the recording's own rows a window spans."""
        if self.resampled_to is None or self.rate is None:
            return window
        return math.ceil((window - 1) * self.rate / self.resampled_to - 1e-3) + 1


@dataclass(frozen=True)
class Collection:
    """`inputs` and `contacts` hold the entries' rows end to end; their recordings are views of these.

    `schema.rate` is the rate of its windows, and `notes` name the files that were passed over.
    """

    schema: Schema
    inputs: Rows
    contacts: NDArray[np.uint8]
    entries: tuple[Entry, ...]
    notes: tuple[str, ...] = ()

    @cached_property
    def clock(self) -> Times:
        """Seconds for all rows end to end, which never fall. Only steps within a recording mean anything."""
        steps = np.zeros(len(self.inputs))
        for entry in self.entries:
            time = entry.recording.steady_time(entry.rate)
            if time is not None:
                steps[entry.start + 1 : entry.start + len(time)] = np.diff(time)
        return np.cumsum(steps, out=steps)


def load_collection(
    folder: Path,
    files: Mapping[str, Path],
    schema: Schema,
    *,
    labels: bool | None = True,
    resample: bool = True,
    rate: float | None = None,
) -> Collection:
    """All headers are read first, so that each row is written once, straight to its place.

    Rows stay as logged. With `resample`, entries of another rate than `rate`, which is by default that of
    most rows, are marked to be resampled.
    """
    readers = {name: Reader(path, schema, labels) for name, path in files.items()}
    inputs = allocate(folder, sum(reader.rows for reader in readers.values()), schema.layout.dim)
    contacts = np.zeros((len(inputs), len(schema.legs)), np.uint8)
    entries, start = [], 0
    for name, reader in readers.items():
        recording = reader.read(inputs[start:], contacts[start:] if reader.labelled else None)
        entries.append(_entry(name, recording, start, schema.rate))
        start += len(recording)
    forget_unpacked()
    resample = resample and (rate is not None or any(entry.source != "official" for entry in entries))
    rate = rate or _common_rate(entries)
    for k, entry in enumerate(entries):
        if resample and rate and entry.rate and rates_differ(entry.rate, rate):
            entries[k] = replace(entry, resampled_to=rate)
    return Collection(
        replace(schema, rate=rate), inputs[:start], contacts[:start], tuple(entries), _unread(folder)
    )


def _common_rate(entries: Sequence[Entry]) -> float | None:
    """The median of rates that are much alike; of others, that of the median row."""
    rates = sorted(((entry.rate, len(entry.recording)) for entry in entries if entry.rate), reverse=True)
    if not rates:
        return None
    values, rows = np.transpose(rates)
    rate = float(np.median(values))
    if any(rates_differ(value, rate) for value in values):
        rate = values[np.searchsorted(np.cumsum(rows), rows.sum() / 2)]
    return float(f"{rate:.6g}")


def _unread(folder: Path) -> tuple[str, ...]:
    files = passed_over(folder)
    mappings = [str(file.relative_to(folder)) for file in files if file.name.lower() in MAPPING_NAMES]
    others = [str(file.relative_to(folder)) for file in files if file.name.lower() not in MAPPING_NAMES]
    notes = []
    if others:
        notes.append(f"Not read, being of another format or without rows and time: {listed(others)}.")
    if mappings:
        notes.append(f"Not applied, since one mapping holds for the whole folder: {listed(mappings)}.")
    return tuple(notes)


def _entry(name: str, recording: Recording, start: int, declared_rate: float | None) -> Entry:
    digest = hashlib.sha256(recording.inputs.data)
    if recording.contacts is not None:
        digest.update(recording.contacts.data)
    source = "simulated" if "simulated" in recording.marks else "recordings"
    known = _EXCERPT.get(len(recording))
    rate = recording.rate
    if declared_rate and rate and rates_differ(rate, declared_rate):
        note = (
            f"Its clock gives {rate:.4g} rows a second, so the mapping's rate of {declared_rate:g} is not "
            "used."
        )
        recording, declared_rate = replace(recording, notes=(*recording.notes, note)), None
    if official.is_official(recording.path):
        source = "official"
        if recording.contacts is not None:  # their protocol takes every window, whatever the logger's pauses
            recording = replace(recording, gaps=())
    labels = recording["contacts"] if "contacts" in recording.layout.slices else recording.contacts
    marked = "derived" in recording.marks or (known is not None and known == _label_hash(recording, labels))
    return Entry(
        name,
        recording,
        start,
        digest.hexdigest(),
        source,
        marked and labels is not None,
        declared_rate or rate,
        recording.gaps,
    )


def _label_hash(recording: Recording, labels: Rows | NDArray[np.uint8] | None) -> str | None:
    """Of the labels and of a few rounded joint angles, so that it survives other formats and fields."""
    if labels is None or "q" not in recording.layout.slices:
        return None
    angles = np.round(recording["q"][::2000] * 4).astype(np.int64)
    return hashlib.sha256(labels.astype(np.uint8).tobytes() + angles.tobytes()).hexdigest()[:16]
