"""Small made-up recordings in the official layout, and writers of every format that use no project code."""

from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

WIDTHS = {"q": 12, "qd": 12, "imu_acc": 3, "imu_omega": 3, "p": 12, "v": 12}


def _make_log(rows=400, seed=0, widths=WIDTHS, legs=4):
    rng = np.random.default_rng(seed)
    log = {name: rng.normal(size=(rows, width)).astype(np.float32) for name, width in widths.items()}
    return log | {"contacts": rng.integers(0, 2, (rows, legs), dtype=np.uint8)}


def _as_table(log):
    columns = {}
    for name, values in log.items():
        if np.ndim(values) == 2:
            columns |= {f"{name}_{k}": column for k, column in enumerate(values.T)}
        else:
            columns[name] = values
    return pd.DataFrame(columns)


def _save_matlab73(path, log):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in log.items():
            text = isinstance(values, str)
            file[name] = np.atleast_2d(np.array([*map(ord, values)], np.uint16) if text else values).T
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def _save_log(path, log):
    """A name that ends in `v73.mat` is saved as MATLAB v7.3."""
    path.parent.mkdir(parents=True, exist_ok=True)
    name = path.name.lower()
    if name.endswith("v73.mat"):
        _save_matlab73(path, log)
        return path
    with path.open("wb") as file:
        if name.endswith(".mat"):
            savemat(file, log, do_compression="compressed" in name)
        elif name.endswith(".npz"):
            np.savez(file, **log)
        elif name.endswith(".parquet"):
            _as_table(log).to_parquet(file)
        else:
            _as_table(log).to_csv(file, index=False)
    return path


@pytest.fixture(scope="session")
def make_log():
    return _make_log


@pytest.fixture(scope="session")
def save_log():
    return _save_log


@pytest.fixture(scope="session")
def as_table():
    return _as_table


@pytest.fixture(scope="session")
def channels():
    """The 54 channels of a log, in the official order."""
    return lambda log: np.hstack([log[name] for name in WIDTHS])


@pytest.fixture(scope="session")
def cheetah():
    from sagittal.robots import load_robot

    return load_robot("mini_cheetah")


@pytest.fixture(scope="session")
def read_log(cheetah):
    """One file of a Mini Cheetah, through the mapping beside it, if any."""
    from sagittal.datamodules.recordings import load_mapping, make_schema, read_recording

    return lambda path, **options: read_recording(
        path, make_schema(cheetah, [path], load_mapping(None, path)), **options
    )


@pytest.fixture(scope="session")
def log_cases():
    """Made-up trots of a Go1, one folder for each kind of fault."""
    return Path(__file__).parents[1] / "fixtures" / "cases" / "logs"


@pytest.fixture(scope="session")
def go1():
    from sagittal.robots import load_robot

    return load_robot("go1")


@pytest.fixture
def read_go1(go1, tmp_path):
    """The one recording at or under a path, through a mapping's text or else the file beside it."""
    from sagittal.datamodules.recordings import find_recordings, load_mapping, make_schema, read_recording

    def read(path, mapping=None, extra=()):
        if mapping is not None:
            (tmp_path / "given.yaml").write_text(mapping)
        (file,) = find_recordings(path).values()
        conventions = load_mapping(mapping and tmp_path / "given.yaml", path)
        return read_recording(file, make_schema(go1, [file], conventions, extra), labels=None)

    return read
