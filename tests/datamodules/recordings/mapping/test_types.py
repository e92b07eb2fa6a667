"""The types that a mapping shares with RL task files."""

import json

import numpy as np
import pytest
import yaml

from sagittal.datamodules.recordings import Schema, load_mapping, read_recording, schema_for
from sagittal.datamodules.recordings.mapping import schema_of_fields
from sagittal.declarations import LOG_TYPES
from sagittal.errors import ConfigError

KEYS = {
    "joint_offsets": {"default_pose": 0},
    "leg_phases": {"by": "leg"},
    "gait_clock": {"phases": [0, 0.5, 0.5, 0]},
    "height_map": {"shape": [3, 5]},
    "base_orientation": {"form": "wxyz"},
    "base_pose": {"form": "xyzw"},
    "object_pose": {"mirror": "y"},
}


@pytest.fixture
def read(go1, tmp_path):
    """The one field `x` of a log whose k-th column holds k."""

    def field(entry, width=None, **mapping):
        (tmp_path / "mapping.yaml").write_text(
            yaml.safe_dump(mapping | {"fields": {"x": entry}}, sort_keys=False)
        )
        schema = schema_of_fields(go1, [], load_mapping(None, tmp_path), ["x"])
        np.savez(tmp_path / "a.npz", x=np.tile(np.arange(width or schema.layout.dim), (40, 1)))
        stored = Schema.from_dict(json.loads(json.dumps(schema.to_dict())))
        recording = read_recording(tmp_path / "a.npz", schema_for(tmp_path / "a.npz", stored), labels=False)
        np.testing.assert_array_equal(
            recording.inputs, read_recording(tmp_path / "a.npz", schema, labels=False).inputs
        )
        return recording.layout.fields[0], dict(
            zip(recording.layout.channels, recording.inputs[0], strict=True)
        )

    return field


@pytest.mark.parametrize("kind", LOG_TYPES)
def test_every_type_is_read_alone_and_again_by_a_trained_model(kind, read):
    field, values = read({"type": kind, **KEYS.get(kind, {})})
    assert type(field) is LOG_TYPES[kind].field
    assert list(values.values()) == list(range(len(values)))


def test_the_logs_orders_and_signs(read, go1):
    joints, legs = list(reversed(go1.joints)), ["LH", "LF", "RF", "RH"]
    for kind, sign in (("joint_values", -1), ("joint_magnitudes", 1)):
        _, values = read({"type": kind}, joints=joints, signs={"FL_hip_joint": -1})
        assert (values["x_FL_hip_joint"], values["x_RR_calf_joint"]) == (11 * sign, 0)
    _, values = read({"type": "leg_phases", "by": "function"}, legs=legs)
    assert (values["x_cos_RF"], values["x_sin_LH"]) == (2, 4)
    assert read({"type": "gait_clock", "phases": [0, 0.5, 0, 0.5]}, legs=legs)[0].phases == (0, 0.5, 0.5, 0)
    knees = [f"{leg}_calf_joint" for leg in ("RR", "FL", "RL", "FR")]
    field, values = read({"type": "joint_offsets", "joints": knees, "default_pose": [2, 1, 2, 1]})
    assert list(values.items()) == [(f"x_{knees[k]}", k) for k in (1, 3, 2, 0)]
    assert field.default == (1, 1, 2, 2)
    _, values = read({"type": "joint_values", "joints": ".*_calf_joint"}, joints=joints)
    assert list(values.values()) == [3, 2, 1, 0]


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"type": "sensor_velocity"}, "only for RL task files"),
        ({"type": "height_map"}, "fields.x.shape: missing"),
        ({"type": "vector", "size": 3}, "Unknown key 'size'"),
        ({"type": "joint_values", "joints": ["FL_hip_joint"]}, "name both"),
        ({"type": "joint_offsets"}, "needs `default_pose`"),
    ],
)
def test_mistakes(read, entry, message):
    with pytest.raises(ConfigError, match=f"mapping.yaml: .*{message}"):
        read(entry)


def test_a_new_log_of_another_type_or_unit(go1, tmp_path):
    def mapped(entry):
        (tmp_path / "mapping.yaml").write_text(yaml.safe_dump({"fields": {"x": entry}}))
        return load_mapping(None, tmp_path)

    np.savez(path := tmp_path / "a.npz", x=np.full((5, 3), 1000.0))
    trained = schema_of_fields(go1, [], mapped({"type": "vector", "unit": "m"}), ["x"])
    mapped({"type": "vector", "unit": "mm"})
    assert read_recording(path, schema_for(path, trained), labels=False).inputs[0].tolist() == [1, 1, 1]
    mapped({"type": "pseudovector"})
    with pytest.raises(ConfigError, match="trained with another type"):
        schema_for(path, trained)
