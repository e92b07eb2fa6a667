"""A new file as batches of a trained model's inputs, a chunk of rows at a time."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import torch

from sagittal.errors import DataError
from sagittal.symmetry import Layout

from .base import FileBatch
from .recordings import Schema, read_chunks
from .recordings.formats import open_source
from .recordings.schema import Origin

_WINDOWS_IN_A_BATCH = 128


def stream_windows(path: Path, signature: Mapping[str, Any]) -> Iterator[FileBatch]:
    """Every window of a recording, in order, with the contacts of its last row if there are any."""
    schema, window = Schema.from_dict(signature), signature["window"]
    rows, count = np.empty((0, schema.layout.dim), np.float32), 0
    for chunk in read_chunks(path, schema):
        rows = np.concatenate([rows[max(0, len(rows) - window + 1) :], chunk.inputs])
        count += len(chunk)
        fresh = len(rows) - window + 1
        for start in range(0, fresh, _WINDOWS_IN_A_BATCH):
            span = torch.from_numpy(rows[start : start + _WINDOWS_IN_A_BATCH + window - 1])
            inputs = span.unfold(0, window, 1).transpose(1, 2).contiguous()
            targets = None if chunk.contacts is None else chunk.contacts[-fresh:][start : start + len(inputs)]
            yield count - fresh + start, inputs, None if targets is None else torch.tensor(targets).float()
    if count < window:
        raise DataError(f"{path}: {count} rows are fewer than one window of {window}.")


def stream_states(path: Path, signature: Mapping[str, Any]) -> Iterator[FileBatch]:
    """The rows of a table of joint states, with their momentum if the table has it.

    A field is an array (`q`), numbered columns (`q_0`, ...) or named ones (`q_FL_HAA`, `linear_x`).
    """
    source = open_source(path)

    def origin(layout: Layout, name: str) -> Origin:
        channels = layout.channels[layout.slices[name]]
        plain = Origin.plain(name, len(channels))
        if any(map(source.key, channels)):
            return replace(plain, columns=channels)
        return (
            replace(plain, columns="dq")
            if name == "qd" and not found(plain) and found(replace(plain, columns="dq"))
            else plain
        )

    def found(field: Origin) -> bool:
        return isinstance(field.columns, list) or bool(
            source.key(field.columns) or source.key(f"{field.columns}_0")
        )

    inputs, outputs = (Layout.from_dict(signature[end]) for end in ("inputs", "outputs"))
    states, momenta = (tuple(origin(layout, name) for name in layout.slices) for layout in (inputs, outputs))
    momenta = momenta if any(map(found, momenta)) else ()
    count = 0
    for chunk in read_chunks(
        path, Schema(inputs, states, Origin.plain("contacts", 0), momenta), labels=False
    ):
        targets = torch.from_numpy(np.hstack([chunk[field.name] for field in momenta])) if momenta else None
        yield chunk.first_row, torch.from_numpy(chunk.inputs), targets
        count += len(chunk)
    if not count:
        raise DataError(f"{path}: the table has no rows.")
