"""The types that a log's mapping shares with task files."""

import pytest

from sagittal import load_robot
from sagittal.declarations import LOG_TYPES, TYPES, RobotParts, read_field
from sagittal.entries import Bounds, UserValue
from sagittal.errors import ConfigError, DataError
from sagittal.symmetry import JointValues, Layout

OWN_KEYS = {
    "joint_offsets": {"default_pose": {".*thigh_joint": 0.9}},
    "leg_phases": {"by": "leg"},
    "gait_clock": {"phases": [0, 0.5, 0.5, 0]},
    "height_map": {"shape": [3, 3]},
    "base_orientation": {"form": "wxyz"},
    "base_pose": {"form": "matrix"},
    "object_pose": {"mirror": "y"},
}


@pytest.fixture(scope="module")
def go2():
    return load_robot("go2", group="left_right")


def declare(parts, value):
    return read_field("x", UserValue("mapping.yaml", "fields.x", value), parts)


@pytest.mark.parametrize("kind", LOG_TYPES)
def test_every_type_of_a_log_makes_a_layout(go2, kind):
    keys = OWN_KEYS.get(kind, {})
    assert set(keys) <= set(LOG_TYPES[kind].keys)
    field = declare(RobotParts.of_log(go2), {"type": kind, **keys})
    assert type(field) is TYPES[kind].field
    assert Layout(go2.symmetry, [field]).dim == len(field.components(go2.symmetry))


def test_a_log_has_all_joints_unless_it_lists_some(go2):
    assert declare(RobotParts.of_log(go2), "joint_values") == JointValues("x")
    assert declare(RobotParts.of_log(go2, joints=go2.joints[:6]), "joint_values").joints == go2.joints[:6]


def test_what_a_log_cannot_hold_is_refused_by_name(go2):
    with pytest.raises(ConfigError, match=r"mapping.yaml: fields.x: leg_values is given per leg.*feet"):
        declare(RobotParts.of_log(go2.with_feet({})), "leg_values")
    with pytest.raises(ConfigError, match="sensor_velocity is only for RL task files"):
        declare(RobotParts.of_log(go2), "sensor_velocity")


def test_the_caller_chooses_the_error_and_the_bounds():
    file = UserValue(None, "", {"data": {"share": 1, "rows": 1e5}}, DataError)
    assert file["data"]["rows"].whole(Bounds(min=20)) == 100_000
    with pytest.raises(DataError, match=r"^data.share: expected a number, above 0, below 1, got 1.$"):
        file["data"]["share"].number(Bounds(above=0, below=1))
