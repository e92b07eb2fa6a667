import re

import numpy as np
import pytest

from sagittal import rl
from sagittal.errors import ConfigError, SymmetryError
from sagittal.robots import mini_cheetah

KNEES_BACK = {".*hip": -0.8, ".*knee": 1.6}
IMU = {"type": "sensor_velocity", "position": [0, 0.1, 0], "angular_velocity": "w"}


def policy(**terms):
    return {"observations": {"policy": terms}}


def images(task, group="policy"):
    """Channel numbers from 1, signed, under each element."""
    moves = task.observation_moves[group]
    return moves.images(np.arange(1.0, moves.dim + 1)[None])[:, 0]


def test_shipped_tasks_have_their_clients_widths_and_groups():
    found = {}
    for name in rl.shipped_tasks():
        task = rl.load_task(name)
        assert not task.notices
        found[name] = (
            task.symmetry.group.name,
            *(s.dim for s in task.observations.values()),
            task.actions.dim,
        )
    assert found == {
        "holosoma_g1": ("C2", 100, 103, 29),
        "isaaclab_anymal_c": ("K4", 235, 12),
        "legged_gym_anymal_c": ("K4", 235, 12),
        "mini_cheetah": ("K4", 50, 12),
        "mjlab_go1": ("C2", 235, 259, 12),
        "playground_g1": ("C2", 103, 216, 29),
        "unitree_rl_gym_g1": ("C2", 47, 50, 12),
    }


def test_anymal_in_isaac_labs_order():
    x = np.arange(1.0, 236)
    base, joints, scan = x[:12], x[12:48].reshape(3, 3, 2, 2), x[48:].reshape(11, 17)  # level, side, end
    by_level = np.array([[-1, 1, 1], [1, -1, -1]])[..., None, None]
    left_right = [
        base * [1, -1, 1, -1, 1, -1, 1, -1, 1, 1, -1, -1],
        joints[:, :, ::-1] * by_level[0],
        scan[::-1],
    ]
    front_back = [
        base * [-1, 1, 1, 1, -1, -1, -1, 1, 1, -1, 1, -1],
        joints[..., ::-1] * by_level[1],
        scan[:, ::-1],
    ]
    expected = [np.concatenate(parts, axis=None) for parts in (left_right, front_back)]
    np.testing.assert_array_equal(images(rl.load_task("isaaclab_anymal_c"))[1:3], expected)


def test_one_clock_is_negated_and_a_phase_for_each_foot_is_exchanged():
    assert images(rl.load_task("unitree_rl_gym_g1"))[1, -2:].tolist() == [-46, -47]
    assert images(rl.load_task("playground_g1"), "state")[1, -4:].tolist() == [101, 100, 103, 102]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"default_pose": KNEES_BACK}, r"default pose: it puts RF_hip at 0.8 \(from RH_hip\), not -0.8"),
        ({"actions": {"type": "joint_offsets", "scale": {".F_knee": 0.5}}}, "scale: RF_knee .* RH_knee"),
        (
            policy(q={"type": "joint_offsets", "clip": {".*knee": [-1, 2]}}),
            r"clip: .*RF_knee the range \[-2, 1\]",
        ),
        (policy(c={"type": "planar_velocity", "clip": {"x": [0, 1]}}), "clip: it gives x"),
        (policy(h={"type": "height_map", "shape": [3, 3], "middle": [0.5, 0]}), "off the grid"),
        (policy(q={"type": "joint_values", "joints": ".F_.*"}), "pairs 'RF_abduction' with 'RH_abduction'"),
        (policy(f={"type": "leg_values", "legs": ["LF", "RF"]}), "pairs leg LF"),
        (policy(t={"type": "gait_clock", "phases": [0, 0.5, 0.75, 0.25]}), "gait"),
        ({"joints": "file", "locked_joints": [".H_knee"]}, "pairs 'RF_knee' with 'RH_knee'"),
    ],
)
def test_what_an_element_does_not_keep_is_refused_or_reduces_the_group(task_file, changes, cause):
    task = rl.load_task(task_file(**changes))
    assert task.symmetry.group.names == ("e", "left_right")
    assert re.match(f"front_back is left out.*{cause}", task.notices[0])
    with pytest.raises(SymmetryError, match=cause):
        rl.load_task(task_file(group="K4", **changes))


def test_nothing_left_to_mirror_is_an_error(task_file):
    with pytest.raises(SymmetryError, match=r"nothing to mirror.*RF_abduction"):
        rl.load_task(task_file(default_pose={"RF_abduction": 0.1}))
    clipped = policy(v=IMU | {"clip": 5}, w="pseudovector")
    with pytest.raises(SymmetryError, match=r"policy\.v: left_right does not keep the clip"):
        rl.load_task(task_file(group="C2", **clipped))


def test_pieces_own_orders_and_the_simulators_names(task_file):
    terms = policy(
        tilt={"type": "roll_pitch_yaw", "components": ["pitch", "roll"]},
        kp={"type": "joint_magnitudes", "joints": ["m3", "m6", "m0", "m9"]},
        contact={"type": "leg_values", "legs": ["2", "1", "3", "4"]},
    )
    joints = {f"m{k}": name for k, name in enumerate(mini_cheetah.JOINTS)}
    legs = {"1": "RH_foot", "2": "RF", "3": "LF", "4": "LH"}
    task = rl.load_task(task_file(joints=joints, legs=legs, default_pose=0, **terms))
    assert images(task)[1].tolist() == [1, -2, 5, 6, 3, 4, 9, 10, 7, 8]


@pytest.mark.parametrize(
    ("by", "expected"), [("term", [1, -2, 3, -4, -5, -6]), ("frame", [1, -2, -3, 4, -5, -6])]
)
def test_history_of_a_group(task_file, by, expected):
    path = task_file(**policy(v="planar_vector", w="yaw_rate"), history={"policy": {"frames": 2, "by": by}})
    assert images(rl.load_task(path))[1].tolist() == expected


def test_absolute_positions_take_the_scale_of_observations_and_of_actions(tripod):
    """The knees' zeros are 0.3 rad apart, so the pose 0, -0.3, -0.6 is symmetric."""
    pose = np.array([0, 0, 0, -0.3, 0, -0.6])
    seen = np.concatenate([np.zeros(9), 2 * pose, np.zeros(2)])
    given = np.concatenate([np.zeros(3), pose / 0.5])
    assert tripod.symmetry.group.name == "C3"
    np.testing.assert_allclose(
        tripod.observation_moves["policy"].images(seen[None])[:, 0], [seen] * 3, atol=1e-6
    )
    np.testing.assert_allclose(tripod.action_moves.images(given[None])[:, 0], [given] * 3, atol=1e-6)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"robto": "go1"}, "Did you mean 'robot'"),
        ({"robot": "anymal"}, "robot: Unknown robot 'anymal'"),
        ({"actions": None}, "actions: missing"),
        ({"joints": None}, "joints: missing"),
        ({"joints": list(mini_cheetah.JOINTS[:6])}, "RH_abduction, .* not listed"),
        ({"default_pose": None}, "joint_pos: joint_offsets needs `default_pose`"),
        ({"default_pose": {"hip": 1}}, "'hip' matches the whole of none"),
        ({"default_pose": {"*hip": 1}}, "no regular expression"),
        ({"default_pose": {".*": 0, ".*hip": 1}}, "give RF_hip different values"),
        ({"default_pose": {".*": float("nan")}}, "expected a number"),
        ({"legs": ["RF", "LF", "RH", "FL"]}, "'FL' fits no leg"),
        ({"history": {"policy": {"frames": 3}}}, "history.policy.by: missing"),
        ({"history": {"policy": {"frames": 8000, "by": "term"}}}, "at most 8192"),
        (policy(x="vectr"), "Did you mean 'vector'"),
        (policy(x={"type": "vector", "size": 3}), "Unknown key 'size'"),
        (policy(x={"type": "vector", "history": 0}), "a whole number"),
        (policy(x={"type": "vector", "clip": [1, -1]}), "low below high"),
        (policy(x="leg_values") | {"legs": None}, "needs `legs`"),
        (policy(x="gait_clock"), "each leg's phase"),
        (policy(v=IMU, w="vector"), "Unknown pseudovector of this group 'w'"),
        (policy(v=IMU, w={"type": "pseudovector", "history": 2}), "histories of one length"),
        ({"observations": {"policy": {True: "vector"}}}, "Put it in quotes"),
    ],
)
def test_mistakes_are_named(task_file, changes, message):
    with pytest.raises(ConfigError, match=message):
        rl.load_task(task_file(**changes))


def test_feet_name_the_legs_and_a_grid_of_unstated_order_gets_a_notice(task_file):
    terms = policy(contact="leg_values", scan={"type": "height_map", "shape": [2, 3]})
    task = rl.load_task(task_file(feet=["LF_foot", "LH_foot", "RF_foot", "RH_foot"], legs=None, **terms))
    assert images(task)[1].tolist() == [3, 4, 1, 2, 7, 6, 5, 10, 9, 8]
    assert [notice.partition(",")[0] for notice in task.notices] == [
        "observations.policy.scan has no x_fastest"
    ]


def test_a_published_mjcf_file_in_its_own_order(task_file, reference):
    go2 = {
        "robot": str(reference / "robots/go2_menagerie.xml"),
        "joints": "file",
        "legs": ["FL", "RL", "FR", "RR"],
    }
    pose = {".*thigh_joint": 0.9, ".*calf_joint": -1.8}
    task = rl.load_task(
        task_file(default_pose=pose, **go2, **policy(q="joint_offsets", contact="leg_values"))
    )
    assert images(task)[1].tolist() == [-4, 5, 6, -1, 2, 3, -10, 11, 12, -7, 8, 9, 15, 16, 13, 14]
