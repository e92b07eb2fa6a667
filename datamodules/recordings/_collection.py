"""A folder of recordings in one block of memory, and where they came from."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from . import official
from ._reading import Reader, Recording, Rows
from .formats import allocate
from .schema import Schema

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
GAP_STEPS = 5


@dataclass(frozen=True)
class Entry:
    """One recording of a collection.

    Attributes:
        start: Its first row in the collection.
        digest: The SHA-256 of its inputs and labels as read, so the same in every file format.
        source: "official" (by checksum), "simulated" or "recordings".
        gaps: For each step in time that goes back or exceeds `GAP_STEPS` usual ones: its row and seconds.
    """

    name: str
    recording: Recording
    start: int
    digest: str
    source: str
    derived: bool
    rate: float | None
    gaps: tuple[tuple[int, float], ...]


@dataclass(frozen=True)
class Collection:
    """`inputs` and `contacts` hold the entries' rows end to end; their recordings are views of these."""

    schema: Schema
    inputs: Rows
    contacts: NDArray[np.uint8]
    entries: tuple[Entry, ...]


def load_collection(
    folder: Path, files: Mapping[str, Path], schema: Schema, *, labels: bool | None = True
) -> Collection:
    """All headers are read first, so that each row is written once, straight to its place."""
    readers = {name: Reader(path, schema, labels) for name, path in files.items()}
    inputs = allocate(folder, sum(reader.rows for reader in readers.values()), schema.layout.dim)
    contacts = np.zeros((len(inputs), len(schema.legs)), np.uint8)
    entries, start = [], 0
    for name, reader in readers.items():
        recording = reader.read(inputs[start:], contacts[start:] if reader.labelled else None)
        entries.append(_entry(name, recording, start, schema.rate))
        start += len(recording)
    rates = [entry.rate for entry in entries if entry.rate]
    rate = float(f"{np.median(rates):.6g}") if rates else None
    return Collection(replace(schema, rate=rate), inputs[:start], contacts[:start], tuple(entries))


def is_official(path: Path) -> bool:
    return path.stem in official.BLOB_IDS and official.blob_id(path) == official.BLOB_IDS[path.stem]


def _entry(name: str, recording: Recording, start: int, declared_rate: float | None) -> Entry:
    digest = hashlib.sha256(recording.inputs.data)
    if recording.contacts is not None:
        digest.update(recording.contacts.data)
    source = "simulated" if "simulated" in recording.marks else "recordings"
    known = _EXCERPT.get(len(recording))
    rate = recording.rate
    gaps: tuple[tuple[int, float], ...] = ()
    if rate and recording.time is not None:
        steps = np.diff(recording.time)
        usual = max(1 / rate, np.median(steps[steps > 0]))
        rows = np.flatnonzero((steps > GAP_STEPS * usual) | (steps < 0))
        gaps = tuple(zip((rows + 1).tolist(), steps[rows].tolist(), strict=True))
    return Entry(
        name,
        replace(recording, time=None),
        start,
        digest.hexdigest(),
        "official" if is_official(recording.path) else source,
        "derived" in recording.marks or (known is not None and known == _label_hash(recording)),
        declared_rate or rate,
        gaps,
    )


def _label_hash(recording: Recording) -> str:
    """Of the labels and of a few rounded joint angles, so that it survives other formats and fields."""
    angles = np.round(recording["q"][::2000] * 4).astype(np.int64)
    labels = b"" if recording.contacts is None else recording.contacts.tobytes()
    return hashlib.sha256(labels + angles.tobytes()).hexdigest()[:16]
