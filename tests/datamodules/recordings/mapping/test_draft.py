"""A draft, saved as it is, reads the log rightly; and nothing is read until it is saved."""

import numpy as np
import pandas as pd
import pytest
import yaml

from sagittal.datamodules.recordings import MissingField, draft_mapping
from sagittal.symmetry import LegFlags

LEGS = {
    "RL": ("LH", "rear_left"),
    "FR": ("RF", "front_right"),
    "RR": ("RH", "rear_right"),
    "FL": ("LF", "front_left"),
}
PARTS = {"calf": "KFE", "hip": "HAA", "thigh": "HFE"}
STYLES = [
    ("JointPos{leg}_{part}", "JointVel{leg}_{part}", "BaseA{axis}", "BaseW{axis}", "{leg}_Contact"),
    ("{short}_{role} angle (deg)", "{short}_{role}/speed", "accel: {axis}", "gyro #{axis}", "{short} touch"),
    (
        "{long}.{part}.q",
        "{long}.{part}.dq",
        "imu.linear_acceleration.{axis}",
        "imu.angular_velocity.{axis}",
        "{long}.contact",
    ),
]


@pytest.mark.parametrize("style", STYLES)
def test_a_draft_undoes_a_labs_names_and_order(go1, read_go1, log_cases, tmp_path, style):
    good, columns = read_go1(log_cases / "00_good"), {}
    q, qd, acc, omega, contact = style
    for leg, (short, long) in LEGS.items():
        for part, role in PARTS.items():
            names, k = (
                {"leg": leg, "short": short, "long": long, "part": part, "role": role},
                go1.joints.index(f"{leg}_{part}_joint"),
            )
            columns[f"cmd {q.format(**names)}"] = 0 * good["q"][:, k]
            columns[q.format(**names)] = np.degrees(good["q"][:, k]) if "deg" in q else good["q"][:, k]
            columns[qd.format(**names)] = good["qd"][:, k]
        columns[contact.format(**names)] = good.contacts[:, list(go1.symmetry.legs).index(short)]
    for k, axis in reversed(list(enumerate("xyz"))):
        columns[acc.format(axis=axis)] = good["imu_acc"][:, k] / 9.80665
        columns[omega.format(axis=axis)] = good["imu_omega"][:, k]
    pd.DataFrame(columns).to_csv(tmp_path / "a.csv", index=False)
    draft = draft_mapping(go1, tmp_path)
    assert all("# guess" in line for line in draft.splitlines()[1:] if line != "fields:")
    with pytest.raises(MissingField):
        read_go1(tmp_path / "a.csv")
    recording = read_go1(tmp_path / "a.csv", draft)
    np.testing.assert_allclose(recording.inputs, good.inputs, atol=1e-5)
    np.testing.assert_array_equal(recording.contacts, good.contacts)


def test_drafts_of_the_cases(go1, read_go1, log_cases):
    assert (
        draft_mapping(go1, log_cases / "00_good") == draft_mapping(go1, log_cases / "11_other_formats") == ""
    )
    assert yaml.safe_load(draft_mapping(go1, log_cases / "06_no_velocities")) == {
        "fields": {"qd": "computed"}
    }
    for case, right in (("09_rostopic_time",) * 2, ("12_no_header", "11_other_formats/kept.csv")):
        drafted = read_go1(log_cases / case, draft_mapping(go1, log_cases / case))
        np.testing.assert_array_equal(drafted.inputs, read_go1(log_cases / right).inputs)


def test_arrays_and_what_cannot_be_guessed(go1, tmp_path):
    np.savez(
        tmp_path / "a.npz", joint_pos=np.zeros((20, 12)), gyro=np.zeros((20, 3)), other=np.zeros((20, 3))
    )
    draft = draft_mapping(go1, tmp_path)
    assert yaml.safe_load(draft)["fields"] == {"q": "joint_pos", "qd": "computed", "imu_omega": "gyro"}
    assert "the names do not tell the order" in draft
    assert "# imu_acc: nothing like it was found" in draft


def test_a_real_table_as_it_was_saved(reference, go1, read_go1):
    path = reference / "data/sensor_labels/go1_as_saved.csv"
    draft, table = draft_mapping(go1, path), pd.read_csv(path)
    assert len(draft.splitlines()) <= 10
    recording = read_go1(path, draft, [LegFlags("force")])
    np.testing.assert_allclose(
        recording["q"], table[[f"JointPos{j.removesuffix('_joint')}" for j in go1.joints]], 1e-6
    )
    np.testing.assert_array_equal(recording["force"], table[["FR_Force", "FL_Force", "RR_Force", "RL_Force"]])
    assert recording.rate == pytest.approx(400)
