"""A table of joint states as single rows, for the momentum task."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch

from sagittal.datamodules.recordings import Schema, read_chunks
from sagittal.datamodules.recordings.formats import Source, open_source
from sagittal.datamodules.recordings.schema import Origin
from sagittal.errors import DataError
from sagittal.protocols import FileBatch, Signature
from sagittal.symmetry import Layout


def stream_states(path: Path, signature: Signature) -> Iterator[FileBatch]:
    """The rows of a table of joint states, with their momentum if the table has it.

    A field is an array (`q`), numbered columns (`q_0`, ...) or named ones (`q_FL_HAA`, `linear_x`).
    """
    source = open_source(path)
    inputs, outputs = (Layout.from_dict(signature[end]) for end in ("inputs", "outputs"))
    states = tuple(_origin(source, inputs, name) for name in inputs.slices)
    momenta = tuple(_origin(source, outputs, name) for name in outputs.slices)
    if not any(_is_found(source, origin.columns) for origin in momenta):
        momenta = ()
    schema = Schema(inputs, states, Origin.plain("contacts", 0), momenta, clockless=True)
    count = 0
    for chunk in read_chunks(path, schema, labels=False):
        targets = torch.from_numpy(np.hstack([chunk[field.name] for field in momenta])) if momenta else None
        yield chunk.first_row, torch.from_numpy(chunk.inputs), targets
        count += len(chunk)
    if not count:
        raise DataError(f"{path}: the table has no rows.")


def _origin(source: Source, layout: Layout, name: str) -> Origin:
    channels = layout.channels[layout.slices[name]]
    plain = Origin.plain(name, len(channels))
    if any(map(source.key, channels)):
        return replace(plain, columns=channels)
    if name == "qd" and not _is_found(source, "qd") and _is_found(source, "dq"):
        return replace(plain, columns="dq")
    return plain


def _is_found(source: Source, columns: str | list[str]) -> bool:
    return isinstance(columns, list) or bool(source.key(columns) or source.key(f"{columns}_0"))
