import mujoco
import numpy as np
import pinocchio as pin
import pytest

from sagittal.errors import RobotError
from sagittal.robots import load_robot

MJCF = """<mujoco model="biped">
  <default><joint range="-40 40"/><geom type="capsule" size="0.03"/></default>
  <asset><mesh name="shell" file="missing.stl"/></asset>
  <worldbody>
    <geom type="plane" size="1 1 1"/>
    <body name="torso" pos="0 0 1">
      <freejoint/>
      <geom type="box" size="0.1 0.15 0.1" pos="0.08 0 0.1"/>
      <geom type="mesh" mesh="shell" density="0"/>
      <body name="left" pos="0 0.1 0">
        <joint name="lx" axis="1 0 0" pos="0 0 0.02"/><joint name="ly" axis="0 1 0" range="-10 60"/>
        <geom fromto="0 0 0 0.05 0.02 -0.3"/>
        <body name="ls" pos="0 0 -0.3"><joint name="lk" type="slide" axis="0 0 1" range="0 0.1"/>
          <geom fromto="0 0 0 0 0 -0.2"/></body>
      </body>
      <body name="right" pos="0 -0.1 0">
        <joint name="rx" axis="1 0 0" pos="0 0 0.02"/><joint name="ry" axis="0 -1 0" ref="20" range="-40 30"/>
        <geom fromto="0 0 0 0.05 -0.02 -0.3"/>
        <body name="rs" pos="0 0 -0.3"><joint name="rk" type="slide" axis="0 0 1" range="0 0.1"/>
          <geom fromto="0 0 0 0 0 -0.2"/></body>
      </body>
    </body>
  </worldbody>
</mujoco>"""


def test_mjcf_agrees_with_mujoco(load):
    robot = load(MJCF)
    assert (robot.group.name, robot.fixed_base) == ("C2", False)
    assert robot.symmetry.signs[1].tolist() == [-1, -1, 1] * 2
    np.testing.assert_allclose(robot.symmetry.offsets[1], np.radians([0, 20, 0] * 2), atol=1e-9)
    model = mujoco.MjModel.from_xml_string("\n".join(x for x in MJCF.splitlines() if "mesh" not in x))
    data, (q, dq) = mujoco.MjData(model), np.random.default_rng(0).uniform(-0.5, 0.5, (2, 6))
    for name, position, speed in zip(robot.joints, q, dq, strict=True):
        data.joint(name).qpos, data.joint(name).qvel = position, speed
    mujoco.mj_forward(model, data)
    mujoco.mj_subtreeVel(model, data)
    expected = [*data.subtree_linvel[1] * model.body_subtreemass[1], *data.subtree_angmom[1]]
    np.testing.assert_allclose(robot.centroidal_momentum(q, dq), expected, atol=1e-10)


def test_mjcf_includes_couplings_and_a_fixed_base(save):
    coupled = '<equality><joint joint1="rk" joint2="lk"/></equality></mujoco>'
    inner = save(MJCF.replace("<freejoint/>", "").replace("</mujoco>", coupled), ".xml")
    robot = load_robot(save(f'<mujoco><include file="{inner.name}"/></mujoco>', ".xml"))
    assert (robot.group.name, robot.fixed_base) == ("C2", True)
    assert robot.joints == ("lx", "ly", "lk", "rx", "ry")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (' density="0"', "", "needs its meshes"),
        ('pos="0 0.1 0"', 'pos="0 nan 0"', "NaN"),
        ("<default>", '<include file="absent.xml"/><default>', "absent.xml"),
    ],
)
def test_mjcf_refusals_name_the_construct(old, new, cause, load):
    with pytest.raises(RobotError, match=cause):
        load(MJCF.replace(old, new))


@pytest.mark.parametrize("name", ["solo", "g1", "icub", "atlas", "pybullet"])
def test_urdf_agrees_with_pinocchios_own_parser(name, source, load):
    robot, model = load(source(name)), pin.buildModelFromXML(source(name), pin.JointModelFreeFlyer())
    assert robot.joints == tuple(model.names)[2:]
    q, dq = np.random.default_rng(0).normal(size=(2, len(robot.joints)))
    position, data = pin.integrate(model, pin.neutral(model), np.pad(q, (6, 0))), model.createData()
    expected = pin.computeCentroidalMomentum(model, data, position, np.pad(dq, (6, 0))).vector
    np.testing.assert_allclose(robot.centroidal_momentum(q, dq), expected, atol=1e-9)
    if name == "pybullet":
        assert np.isinf(robot.position_limits).all()
    else:
        np.testing.assert_array_equal(robot.position_limits[:, 1], model.upperPositionLimit[7:])
        np.testing.assert_array_equal(robot.velocity_limits, model.velocityLimit[6:])


def test_a_follower_adds_its_momentum(build, load):
    free = load(build.gripper().replace("<mimic", "<unknown"))
    expected = free.centroidal_momentum([0.3, 0.02, -0.02], [1, 2, -2])
    np.testing.assert_allclose(load(build.gripper()).centroidal_momentum([0.3, 0.02], [1, 2]), expected)


@pytest.mark.parametrize(
    ("encoding", "header"),
    [("utf-8-sig", ""), ("utf-16", ""), ("cp1252", '<?xml version="1.0" encoding="windows-1252"?>\n')],
)
def test_encodings_and_line_ends_change_nothing(encoding, header, build, load):
    robot = load(
        (header + build.gripper().replace("wrist", "poignée")).replace("\n", "\r\n").encode(encoding)
    )
    assert (robot.group.name, robot.joints) == ("C2", ("poignée", "left"))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("<robot", "robot", "not XML"),
        ("</robot>", "", "not well-formed XML"),
        ("robot", "sdf", "the top element is <sdf>"),
        ("</robot>", "<xacro:leg/></robot>", "unexpanded xacro"),
        ('name="test">', 'xmlns:x="http://ros.org/wiki/xacro"><x:leg/>', "unexpanded xacro"),
        ('value="1"', 'value="${mass}"', "unexpanded xacro"),
        ("</robot>", '<link name="spare"/></robot>', r"2 root links \(base, spare\)"),
        ("</robot>", '<link name="left"/></robot>', "2 links are named 'left'"),
        ('<parent link="base"/>', '<parent link="left"/>', "cycle"),
        ('<child link="right"/>', '<child link="left"/>', "cycle"),
        ('<child link="right"/>', '<child link="rihgt"/>', "'rihgt', which is not defined"),
        ("<mass value=", '<mass value="0" old=', "total mass is zero"),
        ('value="1"', 'value="nan"', "link 'base'.*NaN"),
        ('value="1"', 'value="-1"', "negative mass"),
        ('value="1"', 'value="1,5"', "Expected 1 number"),
        ('"revolute"', '"planar"', "'wrist' has the type 'planar'"),
        ('<axis xyz="0.0 1.0 0.0"', '<axis xyz="0 0 0"', "zero <axis>"),
        ('upper="1"', 'upper="-1"', "lower limit 0 above"),
        ('mimic joint="left"', 'mimic joint="right"', "mimics a cycle"),
        ('mimic joint="left"', 'mimic joint="thumb"', "mimics 'thumb'"),
    ],
)
def test_bad_urdf_gets_a_short_error(old, new, cause, build, save):
    path = save(build.gripper().replace(old, new))
    with pytest.raises(RobotError, match=cause) as caught:
        load_robot(path)
    assert str(caught.value).startswith(str(path))
    assert len(str(caught.value)) < len(str(path)) + 200


@pytest.mark.parametrize(("content", "cause"), [(b" \n", "is empty"), (b"\x89PNG\r\n", "not XML")])
def test_files_that_are_no_text(content, cause, load):
    with pytest.raises(RobotError, match=cause):
        load(content)
