import json
import re

import mujoco
import numpy as np
import pytest

from sagittal.cli.symmetry import main
from sagittal.errors import ConfigError, RobotError, SymmetryError
from sagittal.robots import load_robot

KNEE = "mjcf_foot_is_knee.xml"


def at_zero(robot):
    zero = np.zeros(len(robot.joints))
    return robot.foot_kinematics(zero, zero)[0]


def stuck(robot):
    return any("cannot move its foot" in notice for notice in robot.notices)


def assert_feet_are_mujocos(robot, model, kind, names):
    data, rng = mujoco.MjData(model), np.random.default_rng(0)
    for q, dq in rng.uniform(-1.5, 1.5, (5, 2, len(robot.joints))):
        data.qpos[:3], data.qpos[7:], data.qvel[6:] = 0, q, dq
        mujoco.mj_forward(model, data)
        for p, v, origin, name in zip(*robot.foot_kinematics(q, dq), robot.leg_origins, names, strict=True):
            part, jacobian = getattr(data, kind)(name), np.zeros((3, model.nv))
            mujoco.mj_jac(model, data, jacobian, None, part.xpos, getattr(model, kind)(name).bodyid.item())
            np.testing.assert_allclose(p + origin, part.xpos, atol=1e-9)
            np.testing.assert_allclose(v, jacobian @ data.qvel, atol=1e-9)


def test_go2_has_its_feet_where_mujoco_has_them(menagerie):
    path, model = menagerie("go2")
    robot = load_robot(path, joint_order="file")
    assert (robot.group.name, list(robot.feet), robot.notices) == ("C2", ["RF", "LF", "RH", "LH"], [])
    assert_feet_are_mujocos(robot, model, "geom", ["FR", "FL", "RR", "RL"])


@pytest.mark.parametrize(("kind", "part"), [("site", None), ("site", "foot"), ("geom", "ball")])
def test_sites_and_geoms_are_feet(kind, part, cases):
    feet = part and [f"right_{part}", f"left_{part}"]
    robot = load_robot(cases / KNEE, joint_order="file", feet=feet)
    assert list(robot.feet) == ["left_shin", "right_shin"]
    assert not stuck(robot)
    np.testing.assert_allclose(at_zero(robot), [[0, 0, -0.4]] * 2, atol=1e-12)
    model = mujoco.MjModel.from_xml_path(str(cases / KNEE))
    assert_feet_are_mujocos(robot, model, kind, [f"{side}_{part or 'foot'}" for side in ("left", "right")])


@pytest.mark.parametrize(
    "parts",
    [
        '<geom fromto="0 0 0 0 0 -0.2"/>',
        '<geom fromto="0 0 -0.2 0 0 0" type="cylinder"/><site pos="0 0 -0.05"/>',
        '<geom type="box" size="0.01 0.02 0.1" pos="0 0 -0.1"/>',
        '<geom fromto="0 0 0 0 0 -0.21"/><geom type="sphere" pos="0 0 -0.2"/>',
        '<geom fromto="0 0 0 0 0 -0.15"/><geom fromto="0 -0.02 -0.2 0 0.02 -0.2"/>',
        '<geom fromto="0 0 0 0 0 -0.2"/><geom fromto="0 0 0 0 0 -0.3" contype="0" conaffinity="0"/>',
        '<inertial pos="0 0 -0.1" mass="1" diaginertia="1 1 1"/><site pos="0 0 -0.2"/><site/>',
    ],
)
def test_the_end_of_a_shank_is_found_without_names(parts, cases, load):
    text = re.sub(
        r'(_knee" range="0.1 2"/>).*?(</body>)', rf"\1{parts}\2", (cases / KNEE).read_text(), flags=re.S
    )
    for variant in (text, text.replace("knee", "b").replace("shin", "c")):
        np.testing.assert_allclose(at_zero(load(variant)), [[0, 0, -0.4]] * 2, atol=1e-12)


@pytest.mark.parametrize(
    ("shape", "depth"),
    [
        ('<origin xyz="0 0 -0.22"/><geometry><sphere radius="0.02"/></geometry>', 0.42),
        (
            '<origin xyz="0 0 -0.1" rpy="0 1.5707963268 0"/><geometry><box size="0.2 0.02 0.02"/></geometry>',
            0.4,
        ),
        ('<origin xyz="0 0 -0.1"/><geometry><cylinder length="0.2" radius="0.02"/></geometry>', 0.4),
        ('<geometry><mesh filename="shin.stl"/></geometry>', 0.2),
        ('<geometry><box size="wide"/></geometry>', 0.2),
    ],
)
def test_a_urdf_that_ends_at_the_shank(shape, depth, case):
    robot = case(
        "upside_down_k4.urdf", '_shin"><inertial>', f'_shin"><collision>{shape}</collision><inertial>'
    )
    np.testing.assert_allclose(at_zero(robot), [[0, 0, -depth]] * 4, atol=1e-9)
    assert stuck(robot) == (depth == 0.2)


def test_ankles_wheels_and_foot_links_stay_the_feet(named, case):
    assert list(named("g1").feet.values()) == ["left_ankle_roll_link", "right_ankle_roll_link"]
    assert list(named("go2").feet.values()) == ["FR_foot", "FL_foot", "RR_foot", "RL_foot"]
    tyre = """<collision><origin rpy="1.5708 0 0"/>
      <geometry><cylinder length="0.2" radius="0.2"/></geometry></collision>"""
    robot = case("wheel_half_turn_offset.urdf", '_wheel"><inertial>', f'_wheel">{tyre}<inertial>')
    assert list(robot.feet.values()) == ["left_wheel", "right_wheel"]


@pytest.mark.parametrize("changes", [(), ("_arm", "_a", "_shoulder", "_b")])
def test_arms_are_not_legs(changes, case):
    robot = case("arms_taken_for_feet.urdf", *changes)
    assert (robot.up.tolist(), list(robot.feet.values())) == ([0, 0, 1], ["left_foot", "right_foot"])


@pytest.mark.parametrize("changes", [(), ("_spring", "_part")])
def test_springs_are_not_toes(changes, case):
    robot = case("spring_taken_for_toe.urdf", *changes)
    assert list(robot.feet.values()) == ["left_foot", "right_foot"]
    np.testing.assert_allclose(at_zero(robot), [[0, 0, -0.8]] * 2)


@pytest.mark.parametrize("changes", [(), ("_rod", "_part", "0.05 0 -0.3", "0.05 0 -0.39")])
def test_rods_are_not_legs(changes, case):
    robot = case("mjcf_closed_chain.xml", *changes)
    assert list(robot.feet) == ["left_shin", "right_shin"]
    np.testing.assert_allclose(at_zero(robot), [[0, 0, -0.4]] * 2, atol=1e-12)


def test_legs_that_are_tied_to_each_other_stay_legs(case):
    tie = '<equality><connect site1="left_foot" site2="right_foot"/></equality></mujoco>'
    assert list(case(KNEE, "</mujoco>", tie).feet.values()) == ["left_foot", "right_foot"]


def test_a_shared_name_is_told_apart_by_its_kind(case):
    robot = case(KNEE, '_foot" pos="0 0 -0.2"', '_shin" pos="0 0 -0.25"')
    sites = robot.with_feet({side: f"site:{side}_shin" for side in ("left", "right")})
    links = robot.with_feet({side: f"{side}_shin" for side in ("left", "right")})
    assert (at_zero(sites)[0, 2], at_zero(links)[0, 2]) == pytest.approx((-0.45, -0.2))
    assert stuck(links)


def test_the_command_takes_feet(cases, capsys):
    main([str(cases / KNEE), "--json", "--feet", "R=right_ball,L=left_ball"])
    assert list(json.loads(capsys.readouterr().out)["feet"].items()) == [
        ("R", "right_ball"),
        ("L", "left_ball"),
    ]


@pytest.mark.parametrize(
    ("feet", "cause"),
    [
        ("left_foot", "must be a list"),
        (["left_foot", "left_foot"], "twice"),
        (["left_fot", "right_foot"], "Did you mean 'left_foot'"),
        (["left_foot", "right_shin"], "Choose matching"),
    ],
)
def test_feet_that_will_not_do(feet, cause, cases):
    with pytest.raises((ConfigError, RobotError, SymmetryError), match=cause):
        load_robot(cases / KNEE, feet=feet)
