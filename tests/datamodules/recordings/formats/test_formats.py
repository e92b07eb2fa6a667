"""Every way of saving a recording gives the same rows, and every broken file a message that locates it."""

import io
import pickle
import zipfile
from dataclasses import replace

import h5py
import numpy as np
import pandas as pd
import pytest

from sagittal.datamodules.recordings import find_recordings, make_schema, read_chunks, write_recording
from sagittal.errors import DataError

ARRAYS = ["a.mat", "compressed.mat", "v73.mat", "a.npz"]
FORMATS = [*ARRAYS, "a.csv", "a.parquet"]


@pytest.fixture(scope="module")
def log(make_log):
    return make_log(60)


@pytest.fixture
def same(read_log, channels, log):
    def check(path):
        recording = read_log(path)
        np.testing.assert_array_equal(recording.inputs, channels(log), strict=True)
        np.testing.assert_array_equal(recording.contacts, log["contacts"], strict=True)
        return recording

    return check


CHANGES = {
    "clean": lambda log: log,
    "float64": lambda log: {name: values.astype(np.float64) for name, values in log.items()},
    "bool labels": lambda log: log | {"contacts": log["contacts"] > 0},
    "int labels": lambda log: log | {"contacts": log["contacts"].astype(np.int64)},
    "extra keys": lambda log: {"tau": log["q"] * np.nan, "note": "a, b", **log, "time": "noon"},
    "upper case": lambda log: {name.upper(): values for name, values in reversed(log.items())},
}


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("change", CHANGES)
def test_formats_agree(tmp_path, save_log, same, log, name, change):
    same(
        save_log(tmp_path / "é ü" / (name.upper() if change == "upper case" else name), CHANGES[change](log))
    )


@pytest.mark.parametrize("name", ARRAYS)
def test_transposed_arrays(tmp_path, save_log, same, log, name):
    same(save_log(tmp_path / name, {key: a if key == "p" else a.T for key, a in log.items()}))


def test_parquet_with_a_list_in_each_cell(tmp_path, same, log):
    stamps = pd.date_range("2024-01-01", periods=60, freq="2ms")
    pd.DataFrame({key: list(a) for key, a in log.items()} | {"time": stamps}).to_parquet(
        tmp_path / "a.parquet"
    )
    assert same(tmp_path / "a.parquet").rate == pytest.approx(500, rel=1e-3)


TEXTS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "title": lambda text: ("Essai n° 3, forêt, 2024\nrate,850\n\n" + text).encode("cp1252"),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n\n") + ",,,\n  \n").encode(),
    "units under the header": lambda text: text.replace("\n", "\n" + "rad," * 57 + "-\n", 1).encode(),
    "quoted": lambda text: ('"' + text.strip().replace(",", '","').replace("\n", '"\n"') + '"').encode(),
    "comment": lambda text: (text + "# stopped\n").encode(),
    "notes of two lines": lambda text: ("note," + text.strip().replace("\n", '\n"wet,\nsoft",')).encode(),
    "padded": lambda text: text.replace(",", " , ").encode(),
    "trailing separators": lambda text: text.replace("\n", ",\n").encode(),
    "numpy.savetxt": lambda text: ("# " + text.replace(",", " ")).encode(),
}


@pytest.mark.parametrize("change", TEXTS)
def test_text_as_people_save_it(tmp_path, as_table, same, log, change):
    (tmp_path / "a.csv").write_bytes(TEXTS[change](as_table(log).to_csv(index=False, lineterminator="\n")))
    same(tmp_path / "a.csv")


@pytest.mark.parametrize("name", FORMATS)
def test_time_and_marks(tmp_path, save_log, same, log, name):
    extra = {"control_time": 1.7e9 + np.arange(60) / 512, "label_source": "derived"}
    recording = same(save_log(tmp_path / name, log | extra))
    assert (recording.rate, recording.marks) == (512, {"derived"})


def spoilt(values, row, value):
    values = values.astype(np.float64)
    values[row, 2] = value
    return values


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize(
    ("field", "value", "message"),
    [
        ("qd", np.nan, r"field 'qd' is NaN or empty at row 37 .* column qd_2"),
        ("imu_acc", -np.inf, r"field 'imu_acc' is infinite at row 37"),
        ("v", 1e300, r"field 'v' is 1e\+300 at row 37"),
        ("contacts", 2, r"field 'contacts' is 2 at row 37 .* 0 or 1"),
        ("contacts", 0.5, r"field 'contacts' is 0.5 at row 37"),
        ("imu_omega", None, r"field 'imu_omega' is missing"),
    ],
)
def test_bad_fields(tmp_path, save_log, read_log, log, name, field, value, message):
    bad = {key: a for key, a in log.items() if key != field}
    path = save_log(tmp_path / name, bad if value is None else bad | {field: spoilt(log[field], 37, value)})
    with pytest.raises(DataError, match=f"{name}: {message}"):
        read_log(path)


@pytest.mark.parametrize("name", ARRAYS)
def test_bad_shapes(tmp_path, save_log, read_log, log, name):
    with pytest.raises(DataError, match="unequal lengths: field 'v' has 59 rows and 'q' has 60"):
        read_log(save_log(tmp_path / name, log | {"v": log["v"][1:]}))
    with pytest.raises(DataError, match=r"field 'q' .* shape \(60, 11\), expected \(rows, 12\)"):
        read_log(save_log(tmp_path / name, log | {"q": log["q"][:, 1:]}))
    with pytest.raises(DataError, match=r"field 'q' holds .*not real numbers"):
        read_log(save_log(tmp_path / name, log | {"q": log["q"] * 1j}))


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("share", [0.3, 0.995])
def test_truncated(tmp_path, save_log, read_log, log, name, share):
    path = save_log(tmp_path / name, log)
    content = path.read_bytes()
    path.write_bytes(content[: int(share * len(content))])
    with pytest.raises(DataError, match=f"{name}: truncated"):
        read_log(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"\n<!DOCTYPE html><html>Sign in</html>", "an HTML page"),
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:00\n", "git lfs pull"),
        (pickle.dumps({"q": [1]}), "pickle"),
        (b"some words", "not a MATLAB"),
    ],
)
def test_stand_ins(tmp_path, read_log, content, message):
    (tmp_path / "a.mat").write_bytes(content)
    with pytest.raises(DataError, match=f"a.mat: .*{message}"):
        read_log(tmp_path / "a.mat")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("q_1,", "Q_0,", "lacks q_1"),
        ("q_1,", "q_0,", "'q_0' appears 2 times"),
        ("q_0,", "q_12,", "Count from 0"),
        ("\n0.5,", "\noops,", "column 'q_0' has 'oops' at row 9 .* line 11"),
        ("\n0.5,", "\n#DIV/0!,", "column 'q_0' has '#DIV/0!' at row 9"),
        ("\n0.5,", "\n0,5,", "out of step with the header at row 9"),
    ],
)
def test_bad_text(tmp_path, as_table, read_log, log, old, new, message):
    table = as_table(log)
    table.loc[9, "q_0"] = 0.5
    (tmp_path / "a.csv").write_text(table.to_csv(index=False).replace(old, new, 1))
    with pytest.raises(DataError, match=message):
        read_log(tmp_path / "a.csv")


def test_pickled_arrays_are_never_loaded(tmp_path, save_log, read_log, same, log, monkeypatch):
    monkeypatch.setattr(pickle, "load", lambda *_, **__: pytest.fail("unpickled"))
    same(save_log(tmp_path / "a.npz", log | {"notes": np.array([{}]), "time": np.array([None] * 60)}))
    with pytest.raises(DataError, match="field 'q' holds pickled objects"):
        read_log(save_log(tmp_path / "b.npz", log | {"q": log["q"].astype(object)}))


def test_sizes_are_refused_from_the_headers(tmp_path, read_log, log):
    with h5py.File(tmp_path / "a.mat", "w") as file, zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        for key, values in log.items():
            shape, header = (10**10, values.shape[1]), io.BytesIO()
            file.create_dataset(key, shape[::-1], "f4", chunks=(1, 1024))
            np.lib.format.write_array_header_1_0(
                header, {"descr": "<f4", "fortran_order": False, "shape": shape}
            )
            archive.writestr(f"{key}.npy", header.getvalue())
    for name in ("a.mat", "a.npz"):
        with pytest.raises(DataError, match="beyond the limit of 200,000,000 rows"):
            read_log(tmp_path / name)


@pytest.mark.parametrize("name", ["a.mat", "v73.mat", "a.csv", "a.parquet"])
def test_chunks_join_up_and_count_rows_from_the_start(tmp_path, make_log, save_log, cheetah, channels, name):
    log = {key: np.round(a) for key, a in make_log(17_000).items() if key != "contacts"}
    path = save_log(tmp_path / name, {key: a.astype(np.int8) for key, a in log.items()})
    chunks = list(read_chunks(path, make_schema(cheetah, [path])))
    assert [(chunk.first_row, chunk.contacts) for chunk in chunks] == [(0, None), (16_384, None)]
    np.testing.assert_array_equal(np.vstack([chunk.inputs for chunk in chunks]), channels(log))
    save_log(
        path, {key: a.astype(np.int8) for key, a in log.items()} | {"q": spoilt(log["q"], 16_900, np.nan)}
    )
    with pytest.raises(DataError, match="row 16900"):
        list(read_chunks(path, make_schema(cheetah, [path])))


@pytest.mark.parametrize("suffix", [".mat", ".npz", ".csv", ".tsv", ".parquet"])
def test_a_written_recording_is_not_mapped_twice(tmp_path, save_log, read_log, log, suffix):
    (tmp_path / "mapping.yaml").write_text("legs: [LH, RH, LF, RF]\nfields: {q: {unit: deg}}")
    first = read_log(save_log(tmp_path / "a.mat", log | {"t": np.arange(60) / 100}))
    write_recording(tmp_path / f"b{suffix}", replace(first, marks=frozenset({"simulated", "derived"})))
    second = read_log(tmp_path / f"b{suffix}")
    for name in ("inputs", "contacts", "time"):
        np.testing.assert_array_equal(getattr(second, name), getattr(first, name))
    assert second.marks == {"simulated", "derived"}


def test_finding_recordings(tmp_path):
    for name in ("b.MAT", "._b.mat", ".DS_Store", "notes.txt", ".git/c.csv", "one/a.csv", "two/deep/a.npz"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "two" / "loop").symlink_to(tmp_path)
    assert list(find_recordings(tmp_path)) == ["b", "one/a.csv", "two/deep/a.npz"]
    (tmp_path / "empty").mkdir()
    with pytest.raises(DataError, match="no recordings"):
        find_recordings(tmp_path / "empty")


@pytest.mark.parametrize("name", [*ARRAYS, "a.parquet"])
def test_a_file_of_no_rows_is_read_as_such(tmp_path, save_log, read_log, log, name):
    assert len(read_log(save_log(tmp_path / name, {key: a[:0] for key, a in log.items()}))) == 0
