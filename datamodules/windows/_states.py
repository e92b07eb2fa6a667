"""A table of joint states as single rows, for the momentum task."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import torch

from sagittal.datamodules.recordings import Schema, read_chunks
from sagittal.datamodules.recordings.formats import open_source
from sagittal.datamodules.recordings.schema import Origin
from sagittal.errors import DataError
from sagittal.protocols import FileBatch
from sagittal.symmetry import Layout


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
        path, Schema(inputs, states, Origin.plain("contacts", 0), momenta, clockless=True), labels=False
    ):
        targets = torch.from_numpy(np.hstack([chunk[field.name] for field in momenta])) if momenta else None
        yield chunk.first_row, torch.from_numpy(chunk.inputs), targets
        count += len(chunk)
    if not count:
        raise DataError(f"{path}: the table has no rows.")
