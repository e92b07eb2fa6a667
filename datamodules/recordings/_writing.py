"""Writing a recording that the readers take back as it is."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from sagittal.errors import ConfigError
from sagittal.files import atomic_path

from ._recording import MARKS, Recording
from .formats import MAPPED_KEY, SUFFIXES


def write_recording(path: Path, recording: Recording) -> None:
    """Write all fields under their own names, in the format of the suffix, replacing `path` whole.

    `label_source` holds the recording's marks. Values are in the robot's order and in SI units, and the
    file says so, lest a mapping be applied to it a second time. It names its joints and legs, so that it
    needs none if it has only some.
    """
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise ConfigError(f"{path}: cannot write this kind of file. Use one of {', '.join(SUFFIXES)}.")
    arrays: dict[str, Any] = {name: recording[name] for name in (*recording.layout.slices, *recording.extra)}
    if recording.contacts is not None:
        arrays["contacts"] = recording.contacts.astype(np.uint8)
    single: dict[str, Any] = {} if recording.time is None else {"control_time": recording.time}
    if recording.marks:
        single["label_source"] = " ".join(mark for mark in MARKS if mark in recording.marks)
    single[MAPPED_KEY] = "mapped"
    fields, symmetry = recording.layout.fields, recording.layout.symmetry
    joints = next((field.components(symmetry) for field in fields if field.name == "q"), [])
    names = {
        key: value for key, value in (("joint_names", joints), ("leg_names", list(symmetry.legs))) if value
    }
    texts: dict[str, Any] = single | names
    with atomic_path(path) as partial, partial.open("wb") as file:
        if suffix == ".mat":
            from scipy.io import savemat

            savemat(file, arrays | texts, long_field_names=True)
        elif suffix == ".npz":
            np.savez(file, **arrays, **texts)
        else:
            import pandas as pd

            columns = {f"{name}_{k}": column for name, a in arrays.items() for k, column in enumerate(a.T)}
            table = pd.DataFrame(columns | single)
            for key, value in names.items():
                table[key] = pd.Series([json.dumps(value)])  # in the first row alone
            if suffix == ".parquet":
                table.to_parquet(file, index=False)
            else:
                table.to_csv(file, index=False, sep="\t" if suffix == ".tsv" else ",")
