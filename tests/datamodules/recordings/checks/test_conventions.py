"""`check` on real signals, clean and with each usual mistake written into the files."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.io import loadmat

WALKS = ("concrete_galloping", "concrete_right_circle")


def swap(order, *names):
    return lambda log: {n: log[n].reshape(len(log[n]), 4, -1)[:, order].reshape(log[n].shape) for n in names}


def times(factor, *names):
    return lambda log: {name: log[name] * factor for name in names}


def flip(joint, *names):
    return times(np.where(np.arange(12) == joint, -1, 1), *names)


def turn(matrix):
    return lambda log: {name: log[name] @ np.transpose(matrix) for name in ("imu_acc", "imu_omega")}


def without_feet(log):
    return {name: values for name, values in log.items() if name not in ("p", "v")}


LEGS = ("q", "qd", "p", "v", "contacts")
FEET = [
    (swap([1, 0, 2, 3], *LEGS), "Swapped legs: they seem to be in the order LF, RF, RH, LH"),
    (swap([0, 1, 3, 2], "p", "v"), "those of p and v seem to be in the order RF, LF, LH, RH"),
    (flip(3, "q", "qd"), "Flipped sign: LF_abduction."),
    (flip(4, "qd"), "q and qd of LF_hip have opposite signs"),
    (swap([1, 0, 2, 3], "qd"), "Swapped legs or joints: qd of"),
    (times(180 / np.pi, "q", "qd"), "Degrees for radians: q "),
    (times(180 / np.pi, "qd"), "Degrees for radians: qd"),
    (times(180 / np.pi, "imu_omega"), "Degrees for radians: imu_omega"),
    (times(1 / 9.81, "imu_acc"), "`unit: g`"),
    (times(1000, "p", "v"), "p and v seem to be in mm"),
    (times(2, "control_time"), "qd is about 2 times the slope of q"),
    (turn(np.diag([1, -1, -1])), "Rotated IMU: the mean of imu_acc should point along +z, and is along -z"),
]
NO_FEET = [
    (swap([1, 0, 2, 3], *LEGS), "Swapped legs: they seem to be in the order LF, RF, RH, LH"),
    (swap([2, 3, 0, 1], *LEGS), "Swapped legs: they seem to be in the order RH, LH, RF, LF"),
    (swap([1, 0, 2, 3], "contacts"), "Swapped legs: those of contacts"),
    (flip(0, "q", "qd"), "Flipped sign: RF_abduction."),
    (flip(11, "q", "qd"), "Flipped sign: LH_knee."),
    (turn([[0, 1, 0], [-1, 0, 0], [0, 0, 1]]), "Try `axes: [-y, x, z]` for imu_acc and imu_omega"),
    (lambda log: {"contacts": 1 - log["contacts"]}, "1 seems to mean swing"),
]


@pytest.fixture(scope="module")
def logs(excerpt):
    return {
        name: {k: a for k, a in loadmat(excerpt / f"{name}.mat").items() if k[0] != "_"} for name in WALKS
    }


def test_the_clean_excerpt_raises_no_alarm(check, excerpt, logs):
    status, text = check(excerpt)
    assert status == 0
    assert "ALARM" not in text
    assert "skipped" not in text
    assert "recordings, derived labels; 170,553 rows" in text
    shares = [f"{share:.0%}" for share in logs["concrete_right_circle"]["contacts"].mean(axis=0)]
    row = next(line.split() for line in text.splitlines() if line.startswith("concrete_right"))
    assert row == ["concrete_right_circle", "29,662", "820.1", "0", *shares, "test", "29,662"]


@pytest.mark.parametrize(("mistake", "alarm"), FEET)
def test_mistakes_in_one_recording(tmp_path, check, save_log, logs, mistake, alarm):
    log = {k: a[:5000] if len(a) > 1 else a[0, :5000] for k, a in logs["concrete_galloping"].items()}
    status, text = check(save_log(tmp_path / "a.npz", log | mistake(log)))
    assert status == 1
    assert alarm in text


@pytest.mark.parametrize(("mistake", "alarm"), NO_FEET)
def test_mistakes_in_a_log_without_feet(tmp_path, check, save_log, logs, mistake, alarm):
    log = logs["concrete_right_circle"]
    status, text = check(save_log(tmp_path / "a.npz", without_feet(log | mistake(log))))
    assert status == 1
    assert alarm in text


def test_a_mistake_in_a_whole_folder(tmp_path, check, save_log, logs):
    for name, log in logs.items():
        save_log(tmp_path / f"{name}.npz", without_feet(log | swap([0, 1, 3, 2], *LEGS)(log)))
    status, text = check(tmp_path)
    assert status == 1
    assert "in the order RF, LF, LH, RH" in text
    assert "in all recordings" in text


def test_the_suggested_mapping_clears_the_alarm(tmp_path, check, save_log, logs):
    log = logs["concrete_right_circle"]
    path = save_log(tmp_path / "a.npz", log | turn([[0, 1, 0], [-1, 0, 0], [0, 0, 1]])(log))
    assert "`axes: [-y, x, z]`" in check(path)[1]
    (tmp_path / "mapping.yaml").write_text("fields: {imu_acc: &a {axes: [-y, x, z]}, imu_omega: *a}")
    assert check(path)[0] == 0


def test_feet_measured_from_the_base_are_no_mistake(tmp_path, check, save_log, logs, cheetah):
    log = logs["concrete_galloping"]
    assert check(save_log(tmp_path / "a.npz", log | {"p": log["p"] + cheetah.leg_origins.ravel()}))[0] == 0


def test_gaps_and_what_was_not_tested_are_shown(tmp_path, check, make_log, save_log):
    log = {key: 0 * a for key, a in make_log(400).items() if key not in ("contacts", "p", "v")}
    save_log(tmp_path / "a.csv", log | {"time": np.arange(400) / 200 + 3 * (np.arange(400) >= 250)})
    status, text = check(tmp_path)
    assert status == 0
    for words in (
        "3 s before row 250",
        "No field 'contacts' in a",
        "no test recording",
        "skipped  planted feet",
    ):
        assert words in text


def test_check_needs_no_torch(tmp_path, make_log, save_log):
    save_log(tmp_path / "a.npz", make_log())
    code = (
        "import atexit, sys; atexit.register(lambda: print('torch' in sys.modules))\n"
        "from sagittal.cli.data import main; main(sys.argv[1:])"
    )
    done = subprocess.run([sys.executable, "-c", code, "check", tmp_path], capture_output=True, text=True)
    assert "400 rows" in done.stdout
    assert done.stdout.endswith("False\n")
    assert "Traceback" not in done.stderr


def test_a_draft_is_printed_and_not_applied(tmp_path, check, trot, as_table):
    table = as_table(trot).rename(columns=lambda name: name.replace("imu_acc", "accelerometer"))
    table.to_csv(tmp_path / "a.csv", index=False)
    status, text = check(tmp_path, "--robot", "go1")
    assert status == 1
    assert [file.name for file in tmp_path.iterdir()] == ["a.csv"]
    (tmp_path / "mapping.yaml").write_text(text.partition("error: ")[0])
    assert check(tmp_path, "--robot", "go1")[0] == 0


def test_one_log_is_split_in_time_on_request(cases, check):
    status, text = check(cases / "16_single_log", "--robot", "go1", "--test-share", 0.2, "--window", 20)
    assert status == 0
    assert "training 408, validation 72, test 120" in text
    assert "The split is in time" in text


def test_the_robot_is_read_as_the_flags_say(tmp_path, check, trot, monkeypatch):
    monkeypatch.undo()
    legs = ("FR", "FL", "RR", "RL")
    joints = ",".join(f"{leg}_{part}_joint" for leg in legs for part in ("hip", "thigh", "calf"))
    np.savez(tmp_path / "a.npz", **trot | swap([1, 0, 3, 2], "q", "qd")(trot))
    assert check(tmp_path, "--robot", "go1")[0] == 1
    assert check(tmp_path, "--robot", "go1", "--joint-order", joints)[0] == 0


@pytest.mark.parametrize(("kind", "status"), [("joint_values", 0), ("joint_magnitudes", 1)])
def test_the_type_of_a_labs_own_field(tmp_path, check, sensed, kind, status):
    log = sensed("go1/trot")
    np.savez(tmp_path / "a.npz", **log, effort=0.5 * log["qd"])
    (tmp_path / "mapping.yaml").write_text(f"fields: {{effort: {{type: {kind}}}}}")
    found, text = check(tmp_path, "--robot", "go1")
    assert (found, "ALARM    your own fields" in text) == (status, bool(status))
