"""Time in every ordinary spelling, and what follows from it: rates, gaps and velocities."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from sagittal.datamodules.recordings import load_mapping, make_schema, read_chunks
from sagittal.errors import DataError

SECONDS = np.arange(300) / 100
# Across midnight, from the first of February to the second.
MOMENTS = [datetime(2024, 2, 1, 23, 59, 59) + timedelta(seconds=t) for t in SECONDS]


def spelt(form):
    return [moment.strftime(form) for moment in MOMENTS]


SPELLINGS = {
    "Time(s)": SECONDS,
    "time [ms]": 1000 * SECONDS,
    "t_us": 1e6 * SECONDS,
    "timestamp": 1_700_000_000_000 + 10 * np.arange(300),
    "TimeStamp": 5_000_000 + 10_000 * np.arange(300),
    "%time": 1_700_000_000 * 10**9 + 10**7 * np.arange(300),
    "stamp": 45_000 + SECONDS / 86_400,
    "elapsed": [f"{t:g} sec" for t in SECONDS],
    "datetime": [f"{moment.isoformat()}+02:00" for moment in MOMENTS],
    "time": [str(pd.Timedelta(seconds=t)) for t in SECONDS],
}
FORMS = [
    "%Y-%m-%d %H:%M:%S.%f",
    "%Y-%m-%dT%H:%M:%S.%fZ",
    "%Y%m%dT%H%M%S.%f",
    "%Y/%m/%d %H:%M:%S.%f",
    "%d/%m/%Y %H:%M:%S.%f",
    "%m/%d/%y %I:%M:%S.%f %p",
    "%d.%m.%Y %H:%M:%S,%f",
    "%d-%b-%Y %H:%M:%S.%f",
    "%a, %B %d, %Y %H:%M:%S.%f",
    "%H:%M:%S.%f",
    "%H:%M:%S:%f",
    "%M:%S.%f",
]


@pytest.fixture(scope="module")
def table(log_cases):
    return pd.read_csv(log_cases / "00_good/walk.csv").drop(columns="time")


@pytest.fixture
def timed(table, read_go1, tmp_path):
    def read(columns, mapping=None):
        pd.concat([pd.DataFrame(columns), table], axis=1).to_csv(tmp_path / "a.csv", index=False)
        return read_go1(tmp_path / "a.csv", mapping)

    return read


@pytest.mark.parametrize(
    "columns",
    [
        *({name: values} for name, values in SPELLINGS.items()),
        *({"time": spelt(form)} for form in FORMS),
        {"Date": spelt("%d/%m/%Y"), "Time": spelt("%H:%M:%S.%f")},
        {"Time": SECONDS * 3, "header.stamp.secs": SECONDS // 1, "header.stamp.nsecs": SECONDS % 1 * 1e9},
        {"%time": 1e9 * SECONDS, "field.header.stamp": 0 * SECONDS},
    ],
    ids=lambda columns: " ".join(f"{name} {values[1]}" for name, values in columns.items()),
)
def test_spellings(timed, columns):
    recording = timed(columns)
    np.testing.assert_allclose(recording.time - recording.time[0], SECONDS, atol=2e-6)
    assert recording.gaps == ()


@pytest.mark.parametrize("name", ["a.npz", "a.parquet"])
@pytest.mark.parametrize("time", [np.array(MOMENTS, "datetime64[us]"), np.array(spelt(FORMS[4]))])
def test_dates_in_other_formats(tmp_path, make_log, save_log, read_log, name, time):
    assert read_log(save_log(tmp_path / name, make_log(300) | {"time": time})).rate == pytest.approx(
        100, 1e-3
    )


@pytest.mark.parametrize(
    "time", [spelt("%H:%M:%S"), np.floor(SECONDS + 0.73), SECONDS // 0.04 * 0.04 + SECONDS * 1e-4]
)
def test_coarse_and_bursty_clocks_give_the_true_rate(timed, time):
    recording = timed({"time": time})
    assert (recording.rate, recording.gaps) == (pytest.approx(100, rel=0.02), ())
    np.testing.assert_allclose(np.diff(recording.steady_time()), 0.01, rtol=0.02)


def test_a_blank_cell_is_named(log_cases, read_go1):
    with pytest.raises(DataError, match=r"walk.csv: the time 'time' is empty .* at row 5 "):
        read_go1(log_cases / "15_one_blank_time")
    assert read_go1(log_cases / "15_one_blank_time", "fields: {time: omit}").time is None


@pytest.mark.parametrize(
    ("time", "message"),
    [
        ([*spelt(FORMS[0])[:299], "#VALUE!"], "cannot be read at row 299"),
        ([f"frame {k}" for k in range(300)], "cannot be read at row 0"),
        (SECONDS[::-1], "runs backwards"),
    ],
)
def test_unreadable_times(timed, time, message):
    with pytest.raises(DataError, match=message):
        timed({"time": time})


@pytest.mark.parametrize(
    ("columns", "note"),
    [
        ({"time": ["noon"] * 300}, "holds 'noon' at row 0"),
        ({"time": 0 * SECONDS}, "does not advance"),
        ({"t": np.arange(300)}, "may count rows or milliseconds"),
        ({"lcm_timestamp": SECONDS}, "'lcm_timestamp' is not taken for the time"),
    ],
)
def test_a_clock_is_never_dropped_in_silence(timed, columns, note):
    recording = timed(columns)
    assert recording.time is None
    assert note in recording.notes[0]


def test_a_declared_unit_holds(timed):
    assert timed({"t": np.arange(300)}, "fields: {time: {columns: t, unit: ms}}").rate == pytest.approx(1000)
    assert timed({"time": 1000 * SECONDS}, "fields: {time: {unit: s}}").time[1] == 10


@pytest.mark.parametrize("mapping", ["mapping.yaml", "named_time.yaml"])
def test_nanoseconds_of_rostopic(log_cases, read_go1, mapping):
    folder = log_cases / "09_rostopic_time"
    recording = read_go1(folder, (folder / mapping).read_text())
    assert recording.rate == pytest.approx(100, rel=1e-4)
    assert recording.gaps == ((100, pytest.approx(2.01)),)


def test_jitter_is_no_gap_but_a_restart_is(timed):
    time = np.arange(300) / 1000 + np.random.default_rng(0).normal(0, 4e-4, 300)
    time[100:] += 0.012
    time[200:] -= 0.15
    assert [row for row, _ in timed({"time": time}).gaps] == [200]


def test_computed_velocities_follow_the_measured_ones(log_cases, read_go1):
    computed, measured = (read_go1(log_cases / name) for name in ("06_no_velocities", "00_good"))
    np.testing.assert_allclose(computed["qd"][1:], np.diff(measured["q"], axis=0) / 0.01, atol=1e-4)
    assert not computed["qd"][0].any()
    assert np.corrcoef(computed["v"].ravel(), measured["v"].ravel())[0, 1] > 0.9


def test_computed_velocities_across_chunks_and_gaps(tmp_path, make_log, save_log, cheetah, read_log):
    log = make_log(16_500, widths={"q": 12, "imu_acc": 3, "imu_omega": 3})
    time = np.cumsum(np.random.default_rng(0).uniform(0.0015, 0.0025, 16_500))
    time[50:] += 1
    expected = np.diff(log["q"], axis=0, prepend=log["q"][:1]) / np.diff(time, prepend=-1)[:, None]
    expected[50] = 0
    path = save_log(tmp_path / "a.parquet", log | {"time": time})
    (tmp_path / "mapping.yaml").write_text("fields: {qd: computed}")
    chunks = read_chunks(path, make_schema(cheetah, [path], load_mapping(None, path)))
    np.testing.assert_allclose(np.vstack([chunk["qd"] for chunk in chunks]), expected, rtol=1e-4)
    with pytest.raises(DataError, match="`qd: computed` needs time"):
        read_log(save_log(tmp_path / "b.npz", log))
    (tmp_path / "mapping.yaml").write_text("rate: 10\nfields: {qd: computed}")
    np.testing.assert_allclose(
        read_log(tmp_path / "b.npz")["qd"][1:], 10 * np.diff(log["q"], axis=0), rtol=1e-4
    )
