"""The made-up descriptions of wrong feet, false mirrors and missed groups, each with its right result."""

import re
import shutil

import mujoco
import numpy as np
import pytest

from sagittal.errors import ConfigError, RobotError
from sagittal.robots import load_robot, mini_cheetah

CORNERS = ["front_right", "front_left", "rear_right", "rear_left"]
SOLE = '<collision><origin xyz=".03 0 -.06"/><geometry><box size=".2 .08 .02"/></geometry></collision>'


def feet_at(robot, q=0.0):
    q = q + np.zeros(len(robot.joints))
    return robot.foot_kinematics(q, q)[0] + robot.leg_origins


def reason(robot):
    return next(miss.reason for miss in robot.findings.rejected if miss.element.name == "left_right")


def partner(robot, joint):
    return robot.joints[robot.symmetry.permutations[1, robot.joints.index(joint)]]


def test_a_twisted_waist_does_not_stand_in_for_the_mirror(case):
    robot = case("twisted_waist.urdf")
    assert robot.group.name == "C1"
    assert "left_forearm weighs 1 kg but right_forearm 3 kg" in reason(robot)


@pytest.mark.parametrize("mass", ["1", "1.02"])
def test_arms_that_nearly_agree_are_swapped_although_a_twist_is_exact(mass, case):
    robot = case("twisted_waist.urdf", '<mass value="3"/>', f'<mass value="{mass}"/>')
    assert partner(robot, "left_elbow") == "right_elbow"
    assert not robot.symmetry.offsets[1].any()


def test_half_turns_get_a_notice_whose_group_leaves_them_out(case):
    robot = case("twisted_front_back.urdf")
    [notice] = robot.notices
    assert robot.group.name == "K4"
    assert re.search("front_back.*half turn.*left_hip", notice)
    plain = case("twisted_front_back.urdf", group=re.search("group='(.*)'", notice)[1])
    assert (plain.group.names, plain.notices) == (("e", "left_right"), [])


@pytest.mark.parametrize("name", ["folded_leg.urdf", "folded_leg_no_shapes.urdf"])
@pytest.mark.parametrize("changes", [(), ("_shank", "_c", "_knee", "_j")])
def test_a_folded_leg_keeps_its_foot(name, changes, case):
    assert list(case(name, *changes).feet.values()) == [f"{corner}_foot" for corner in CORNERS]


@pytest.mark.parametrize("names", [CORNERS, ["FR", "FL", "RR", "RL"], ["RF", "LF", "RH", "LH"]])
def test_a_robot_that_faces_backwards_has_the_legs_that_it_names(names, case):
    robot = case("faces_minus_x.urdf", *(word for pair in zip(CORNERS, names, strict=True) for word in pair))
    assert robot.feet == dict(zip(["RF", "LF", "RH", "LH"], [f"{n}_foot" for n in names], strict=True))
    assert robot.findings.compass.forward.tolist() == [-1, 0, 0]
    assert "faces -x" in robot.notices[0]


def test_names_that_no_turn_explains_get_a_notice_with_the_remedy(case):
    robot = case("faces_minus_x.urdf", "left", "X", "right", "left", "X", "right")
    assert "names and the axes disagree" in robot.notices[0]
    assert "'RF': 'front_right_foot'" in robot.notices[0]


@pytest.mark.parametrize("changes", [(), ("_wheel", "_d")])
def test_a_wheel_has_its_foot_at_the_hub(changes, case):
    robot = case("wheel_rim_foot.urdf", *changes)
    spin = np.array(["spin" in joint for joint in robot.joints], float)
    assert feet_at(robot).shape == (4, 3)
    np.testing.assert_allclose(feet_at(robot, spin), feet_at(robot), atol=1e-12)


@pytest.mark.parametrize("name", ["mesh_shank.urdf", "mesh_shank.xml"])
def test_a_shank_that_is_a_mesh_ends_where_the_mesh_does(name, cases, case):
    robot = load_robot(cases / name)
    np.testing.assert_allclose(np.abs(feet_at(robot)), [[0.2, 0.13, 0.4]] * 4, atol=0.016)
    assert robot.notices == []
    assert "seems to end at its knee" in case(name).notices[0]  # a copy, without the meshes


def test_a_mesh_is_found_in_its_package_and_scaled(cases, tmp_path):
    for folder in ("urdf", "meshes"):
        (tmp_path / folder).mkdir()
    shutil.copy(cases / "shank.stl", tmp_path / "meshes")
    text = (cases / "mesh_shank.urdf").read_text()
    path = tmp_path / "urdf" / "dog.urdf"
    path.write_text(text.replace('"shank.stl"', '"package://dog/meshes/shank.stl" scale="1 1 1.5"'))
    np.testing.assert_allclose(feet_at(load_robot(path))[:, 2], -0.5, atol=1e-6)
    (tmp_path / "meshes" / "shank.stl").write_text("no mesh")
    assert "seems to end at its knee" in load_robot(path).notices[0]


def test_skin_is_no_foot(case):
    assert case("skin_beats_sole.urdf").feet == {"left_sole": "left_sole", "right_sole": "right_sole"}
    assert list(case("skin_beats_sole.urdf", "_sole", "_end").feet) == ["left_end", "right_end"]


@pytest.mark.parametrize(
    "shapes",
    [
        SOLE,
        SOLE.replace("collision", "visual"),
        "".join(
            f'<collision><origin xyz="{x} {y} -.06"/><geometry><sphere radius=".01"/></geometry></collision>'
            for x in (-0.05, 0.11)
            for y in (-0.03, 0.03)
        ),
        SOLE.replace('-.06"', '-.05" rpy="0 1.57079632679 0"').replace(
            'box size=".2 .08 .02"', 'cylinder length=".2" radius=".02"'
        ),
    ],
)
def test_soles_on_request(shapes, case):
    ankles, soles = (case("ankle_not_sole.urdf", SOLE, shapes, feet=feet) for feet in (None, "soles"))
    assert (ankles.notices, list(soles.feet)) == ([], list(ankles.feet))
    np.testing.assert_allclose(feet_at(ankles)[:, 2], -0.75)
    np.testing.assert_allclose(feet_at(soles) - feet_at(ankles), [[0.03, 0, -0.07]] * 2, atol=1e-9)


@pytest.mark.parametrize("name", ["romeo", "talos"])
def test_the_underside_of_a_real_foot_is_as_low_as_its_named_sole(name, named):
    robot = named(name, feet="soles")
    underside = robot.with_feet({leg: f"{foot}:sole" for leg, foot in robot.feet.items()})
    np.testing.assert_allclose(feet_at(underside)[:, 2], feet_at(robot)[:, 2], atol=0.002)


def test_a_foot_that_is_drawn_at_a_slant_has_its_sole_in_the_middle(case):
    slanted = SOLE.replace('xyz=".03 0 -.06"', 'xyz="0 0 -.06" rpy="0 .6 0"')
    soles = feet_at(case("ankle_not_sole.urdf", SOLE, slanted, feet="soles"))
    np.testing.assert_allclose(soles[0], [-0.01 * np.sin(0.6), 0.1, -0.81 - 0.01 * np.cos(0.6)])


def test_soles_that_are_named_needless_or_not_to_be_had(case, named):
    assert list(named("romeo", feet="soles").feet.values()) == ["l_sole", "r_sole"]
    assert named("mini_cheetah", feet="soles").feet == named("mini_cheetah").feet
    with pytest.raises(RobotError, match="left_foot has no shape"):
        case("ankle_not_sole.urdf", SOLE, "", feet="soles")


HINGE = "hinge_of_two_connects.xml"
SECOND = '<connect site1="a_z" site2="b_z"/>'
NECK_YAW = ('<joint name="neck"', '<joint name="yaw" axis="0 0 1" range="-1 1"/><joint name="neck"')
OFF_PLANE = ('"a" pos=".04 0 0"', '"a" pos=".04 .1 0"', '"b" pos="0 0 .1"', '"b" pos="0 .1 .1"')


@pytest.mark.parametrize("changes", [(), NECK_YAW, (SECOND, "", *OFF_PLANE)])
def test_connects_that_make_a_hinge(changes, case):
    robot = case(HINGE, *changes)
    assert robot.group.names == ("e", "left_right")
    assert robot.findings.residuals["left_right"].worst < 1e-9


def test_mujoco_closes_the_mirrored_hinge_as_well_as_the_original(cases):
    robot, model = (
        load_robot(cases / HINGE, joint_order="file"),
        mujoco.MjModel.from_xml_path(str(cases / HINGE)),
    )
    gaps = []
    for q in robot.symmetry.joint_space.orbit(np.random.default_rng(0).uniform(-0.4, 0.4, 7)):
        data = mujoco.MjData(model)
        data.qpos[7:] = q
        mujoco.mj_forward(model, data)
        gaps.append(data.efc_pos[:6].reshape(2, 3))
    assert np.abs(gaps[0]).max() > 0.001
    np.testing.assert_allclose(gaps[1], gaps[0] * [1, -1, 1], atol=1e-12)


@pytest.mark.parametrize(
    "changes",
    [(*NECK_YAW, ".04 .1 0", ".1 .1 0", "0 .1 .1", ".06 .1 .1"), (*NECK_YAW, SECOND, "", *OFF_PLANE)],
)
def test_a_slanted_hinge_or_a_lone_pin_off_the_plane_is_no_mirror(changes, case):
    assert "the connect" in reason(case(HINGE, *changes))


def test_a_joint_with_equal_limits_counts_as_fixed_and_keeps_its_place(case):
    robot, fixed = case("locked_joint.urdf"), case("locked_joint.urdf", '"revolute"', '"fixed"')
    assert "turn_90" in robot.group.names
    assert (robot.group.names, robot.feet) == (fixed.group.names, fixed.feet)
    assert robot.joints == ("imu_joint", *fixed.joints)
    np.testing.assert_array_equal(robot.symmetry.permutations[:, 1:] - 1, fixed.symmetry.permutations)
    q, dq = np.random.default_rng(0).normal(size=(2, 5))
    np.testing.assert_allclose(
        robot.centroidal_momentum(q, dq), fixed.centroidal_momentum(q[1:], dq[1:]), atol=1e-15
    )


def test_equal_limits_on_both_sides_on_one_and_as_placeholders(case, cases, load):
    name, ankle = "reversed_axis.urdf", 'lower="-0.7" upper="0.7"'
    free, text = case(name), (cases / name).read_text()
    both = case(name, ankle, 'lower="0" upper="0"')
    blank = load(re.sub('lower="[^"]*" upper="[^"]*"', 'lower="0" upper="0"', text), group="C2")
    for robot in (both, blank):
        np.testing.assert_array_equal(robot.symmetry.permutations, free.symmetry.permutations)
        np.testing.assert_array_equal(robot.symmetry.signs, free.symmetry.signs)
        assert robot.feet == free.feet
    assert (both.tree.held, blank.tree.held) == (("left_ankle", "right_ankle"), ())
    assert "left_ankle has [0, 0]" in reason(load(text.replace(ankle, 'lower="0" upper="0"', 1)))


def test_omni_wheels(cases):
    robot = load_robot(cases / "omni_wheels.xml")
    assert (robot.group.names, partner(robot, "wheel_1")) == (("e", "left_right"), "wheel_2")
    assert robot.findings.residuals["left_right"].worst < 1e-3


def test_a_rejection_names_the_lock_that_mends_it(case):
    name, fingers = "one_finger_vetoes.urdf", ["left_finger_joint", "right_finger_joint"]
    assert case(name).group.name == "C1"
    assert f"locking mends it: lock={fingers}" in reason(case(name))
    for lock in (tuple(fingers), "*finger*", (".*_finger_joint",)):
        robot = case(name, lock=lock)
        assert robot.group.name == "C2"
        assert robot.joints == tuple(joint for joint in case(name).joints if joint not in fingers)
        assert robot.flaws == []
    assert "lock" not in reason(case("one_crooked_axis.urdf"))


def test_a_finger_that_one_side_lacks_gets_a_notice(cases, load):
    text = re.sub('<(link|joint) name="right_finger.*', "", (cases / "one_finger_vetoes.urdf").read_text())
    robot = load(text.replace('0.2 0.2"/><axis xyz="0 1 0"', '0.2 0.2"/><axis xyz="1 0 0"'))
    assert "lock=['left_finger_joint']" in " ".join(
        [*robot.notices, *(m.reason for m in robot.findings.rejected)]
    )


def test_a_locked_joint_rests_within_its_range(named):
    robot, whole = named("a1", lock="*calf*"), named("a1")
    knees = np.array(["calf" in joint for joint in whole.joints])
    q, dq = np.random.default_rng(0).normal(size=(2, 12))
    q[knees], dq[knees] = whole.position_limits[knees, 1], 0  # the range lies wholly below zero
    np.testing.assert_allclose(
        robot.centroidal_momentum(q[~knees], dq[~knees]), whole.centroidal_momentum(q, dq)
    )
    np.testing.assert_allclose(feet_at(robot, q[~knees]), feet_at(whole, q))


def test_locking_takes_followers_and_idle_chains_along_and_keeps_the_order(build, load, case, named):
    assert load(build.gripper(-0.6), lock="left").joints == ("wrist",)
    assert case(HINGE, lock=("neck", "drive", "rod")).tree.description.constraints == ()
    for order in (None, mini_cheetah.JOINTS):
        robot = named("mini_cheetah", lock="*knee", joint_order=order)
        assert robot.joints == tuple(joint for joint in mini_cheetah.JOINTS if "knee" not in joint)


@pytest.mark.parametrize(
    ("lock", "cause"),
    [
        ("knee", r"Try lock=\['\*knee\*'\]"),
        ("RF_kne(", "Did you mean"),
        ("*", "no joint that moves"),
        (1.5, "a list"),
    ],
)
def test_locks_that_will_not_do(lock, cause):
    with pytest.raises((ConfigError, RobotError), match=cause):
        load_robot("mini_cheetah", lock=lock)


def test_stray_text_in_a_xacro(cases):
    assert load_robot(cases / "stray_text.urdf.xacro").group.name == "C2"


@pytest.mark.parametrize("second", ['<link name="$(arg tool)"/>', '<xacro:include filename="$(arg tool)"/>'])
def test_all_missing_xacro_arguments_are_named_at_once(second, case):
    with pytest.raises(RobotError, match="'DEBUG': 'VALUE', 'tool': 'VALUE', 'z': 'VALUE'"):
        case("needs_arg.urdf.xacro", "</robot>", f'{second}<link name="$(arg z)"/></robot>')


@pytest.mark.parametrize("phase", [0.0, 0.2, np.pi / 12])
def test_omni_wheels_on_a_round_base(phase, load):
    angles = phase + 2 * np.pi * np.arange(12) / 12
    ring = "".join(
        f'<body pos="{0.004 * (-1) ** k} {0.03 * np.cos(a):.5f} {0.03 * np.sin(a):.5f}">'
        f'<joint axis="0 {-np.sin(a):.4f} {np.cos(a):.4f}"/><geom size=".004"/></body>'
        for k, a in enumerate(angles)
    )
    wheels = "".join(
        f'<body euler="0 0 {yaw}"><body pos=".1 0 0"><joint axis="1 0 0"/>'
        f'<geom size=".025"/>{ring}</body></body>'
        for yaw in (0, 120, 240)
    )
    base = f'<body><freejoint/><geom type="cylinder" size=".09 .02" pos="0 0 .1"/>{wheels}</body>'
    assert load(f"<mujoco><worldbody>{base}</worldbody></mujoco>", group="upright").group.name == "D3"
