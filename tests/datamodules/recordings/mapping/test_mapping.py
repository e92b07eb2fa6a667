import json

import numpy as np
import pandas as pd
import pytest
import yaml

from sagittal.datamodules.recordings import Schema, load_mapping, make_schema, read_recording
from sagittal.errors import ConfigError, DataError
from sagittal.robots import load_robot
from sagittal.symmetry import LegFlags

LEGS = {"FL": "LF", "RL": "LH", "FR": "RF", "RR": "RH"}
PARTS = {"calf": "knee", "roll": "abduction", "thigh": "hip"}


def test_a_lab_log_becomes_the_official_layout(tmp_path, make_log, cheetah, channels):
    log, table = make_log(50), {"stamp": np.arange(50) * 2.0, "volts": np.full(50, 24.0)}
    joints = {f"{leg}.{part}": f"{LEGS[leg]}_{PARTS[part]}" for part in PARTS for leg in LEGS}
    for own, joint in joints.items():
        sign, offset = -1 if own == "FL.calf" else 1, 0.5 * (own == "FL.calf")
        k = cheetah.joints.index(joint)
        table[f"pos {own}"] = np.degrees(sign * (log["q"][:, k].astype(float) - offset))
        table[f"vel {own}"] = sign * log["qd"][:, k].astype(float) * 30 / np.pi
    for n, (own, leg) in enumerate(LEGS.items()):
        k = ["RF", "LF", "RH", "LH"].index(leg)
        table |= {f"touch{n + 1}": log["contacts"][:, k], f"load_{own}": np.full(50, k)}
        for a, axis in enumerate("xyz"):
            table |= {
                f"{own}{axis}": 1000.0 * log["p"][:, 3 * k + a],
                f"v_{3 * n + a}": log["v"][:, 3 * k + a],
            }
    x, y, z = log["imu_acc"].T / 9.80665
    table |= {"ax": -y, "ay": x, "az": z} | dict(zip(["gx", "gy", "gz"], log["imu_omega"].T, strict=True))
    pd.DataFrame(table).to_csv(tmp_path / "a.csv")
    fields = {
        "q": {"columns": "pos {joint}", "unit": "deg"},
        "qd": {"columns": "vel {joint}", "unit": "rpm"},
        "imu_acc": {"columns": "a{axis}", "unit": "g", "axes": ["y", "-x", "z"]},
        "imu_omega": ["gx", "gy", "gz"],
        "p": {"columns": "{leg}{axis}", "unit": "mm"},
        "contacts": "touch{n}",
        "force": "load_{leg}",
        "time": {"columns": "stamp", "unit": "ms"},
        "battery": {"type": "scalar", "columns": "volts", "unit": "V"},
    }
    mapping = {"joints": joints, "legs": LEGS, "signs": {"FL.calf": -1}, "offsets": {"LF_knee": 0.5}}
    (tmp_path / "Mapping.YML").write_text(yaml.safe_dump(mapping | {"fields": fields}, sort_keys=False))

    schema = make_schema(cheetah, [tmp_path / "a.csv"], load_mapping(None, tmp_path), [LegFlags("force")])
    recording = read_recording(tmp_path / "a.csv", schema)
    np.testing.assert_allclose(recording.inputs[:, :54], channels(log), atol=1e-6)
    np.testing.assert_array_equal(recording.contacts, log["contacts"])
    assert recording["battery"][0] == [24]
    assert recording["force"][0].tolist() == [0, 1, 2, 3]
    assert recording.rate == pytest.approx(500)

    stored = Schema.from_dict(json.loads(json.dumps(schema.to_dict())))
    np.testing.assert_array_equal(read_recording(tmp_path / "a.csv", stored).inputs, recording.inputs)


def test_columns_may_be_parts_of_one_array(tmp_path, make_log, save_log, read_log, channels):
    log = make_log(50)
    packed = {key: a for key, a in log.items() if "imu" not in key}
    save_log(tmp_path / "a.npz", packed | {"imu": np.hstack([log["imu_omega"], log["imu_acc"]]).T})
    (tmp_path / "mapping.yaml").write_text("fields:\n  imu_omega: imu_{i}\n  imu_acc: [imu_3, imu_4, imu_5]")
    np.testing.assert_array_equal(read_log(tmp_path / "a.npz").inputs, channels(log))


def test_absent_feet_follow_the_published_formula(tmp_path, make_log, save_log, cheetah):
    def feet(q):
        (a, b, c), s = q.reshape(-1, 4, 3).transpose(2, 0, 1), np.array([-1, 1, -1, 1])
        h = 0.209 * np.cos(b) + 0.195 * np.cos(b + c)
        x = 0.209 * np.sin(b) + 0.195 * np.sin(b + c)
        y, z = 0.066 * s * np.cos(a) + h * np.sin(a), 0.066 * s * np.sin(a) - h * np.cos(a)
        return np.stack([x, y, z], axis=-1).reshape(-1, 12)

    log = make_log(50)
    path = save_log(tmp_path / "a.mat", {key: a for key, a in log.items() if key not in ("p", "v")})
    schema = Schema.from_dict(json.loads(json.dumps(make_schema(cheetah, [path]).to_dict())))
    recording, q = read_recording(path, schema), log["q"].astype(float)
    assert schema.computed == ["p", "v"]
    np.testing.assert_allclose(recording["p"], feet(q), atol=1e-6)
    np.testing.assert_allclose(recording["v"], (feet(q + 1e-7 * log["qd"]) - feet(q)) / 1e-7, atol=1e-5)
    with pytest.raises(DataError, match=r"a.mat: field 'p' is missing, though other"):
        make_schema(cheetah, [path, save_log(tmp_path / "b.mat", log)])


def test_a_humanoid_log_of_the_legs_alone(tmp_path, make_log, save_log):
    robot = load_robot("simple_humanoid")
    kept = sorted(j for leg in robot.symmetry.legs.values() for j in leg)
    (tmp_path / "m.yaml").write_text(
        yaml.safe_dump({"joints": [robot.joints[j] for j in kept], "fields": {"imu_acc": "omit"}})
    )
    log = make_log(20, widths={"q": len(kept), "qd": len(kept), "imu_omega": 3}, legs=2)
    path = save_log(tmp_path / "a.npz", log)
    recording = read_recording(path, make_schema(robot, [path], load_mapping(tmp_path / "m.yaml")))
    assert len(kept) == 12 < len(robot.joints)
    assert list(recording.layout.slices) == ["q", "qd", "imu_omega", "p", "v"]
    q, qd = np.zeros((2, 20, len(robot.joints)))
    q[:, kept], qd[:, kept] = log["q"], log["qd"]
    for name, expected in zip("pv", robot.foot_kinematics(q, qd), strict=True):
        np.testing.assert_allclose(recording[name], expected.reshape(20, 6), atol=1e-5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sign: {}", "Unknown key 'sign'. Did you mean 'signs'"),
        ("signs: {LF_kne: -1}", "signs: Unknown joint 'LF_kne'. Did you mean 'LF_knee'"),
        ("signs: {LF_knee: 2}", "expected 1 or -1"),
        ("signs: [1, -1]", "signs: expected lines of"),
        ("offsets: {LF_knee: .nan}", "expected a number"),
        ("legs: [RF, RF, RH, LH]", "'RF' is named twice"),
        ("legs: [FR, FL, RR, RL]", "legs: Unknown leg 'FR'"),
        ("legs: [RF, RH]", "pairs leg RF"),
        ("joints: [RF_hip]", "name both"),
        ("feet: {RF: toe}", "feet: Unknown link 'toe'"),
        ("rate: 0", "above 0"),
        ("labels: guessed", "Choose from: measured, derived"),
        ("fields: {q: {unit: grad}}", "fields.q.unit: Unknown unit 'grad'.* rad, deg"),
        ("fields: {q: {units: deg}}", "Did you mean 'unit'"),
        ("fields: {q: {axes: [x, y, z]}}", "Unknown key 'axes'"),
        ("fields: {q: {scale: 0}}", "erase"),
        ("fields: {q: [a, b]}", "expected 12 columns, got 2"),
        ("fields: {q: 'q_{leg}'}", "Unknown placeholder 'leg'"),
        ("fields: {q: computed}", "does not apply"),
        ("fields: {imu_ac: a}", "Did you mean 'imu_acc'"),
        ("fields: {tau: {type: torque}}", "Unknown type 'torque'"),
        ("fields: {imu_acc: {axes: [x, x, z]}}", "perpendicular"),
        ("fields: {qd: omit, v: computed}", "Omit `v` as well"),
    ],
)
def test_mistakes_in_a_mapping(tmp_path, cheetah, text, message):
    (tmp_path / "m.yaml").write_text(text)
    with pytest.raises(ConfigError, match=f"m.yaml: .*{message}"):
        make_schema(cheetah, [], load_mapping(tmp_path / "m.yaml"))
