import json

import mujoco
import numpy as np
import pinocchio as pin
import pytest

from sagittal.errors import SymmetryError
from sagittal.robots import BaseOrientation, BasePose, HeightMap, LegPoints, ObjectPose, Point
from sagittal.symmetry import JointPositions, JointValues, Layout, LegVectors, Pseudovector, Vector


def simulator(text, base):
    ends = f'<parent link="world"/><child link="{base}"/>'
    free = f'<link name="world"/><joint name="free" type="floating">{ends}</joint>'
    keep = '<mujoco><compiler fusestatic="false"/></mujoco></robot>'
    model = mujoco.MjModel.from_xml_string(text.replace("</robot>", free + keep))
    # MuJoCo tunes its soft limits and contacts at the zero pose, which need not be symmetric.
    model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONSTRAINT
    return model


def rollout(model, robot, start):
    """From MuJoCo's state, torques and foot forces to its state and the feet's positions, 100 steps on."""
    data, feet = mujoco.MjData(model), [model.body(link).id for link in robot.feet.values()]
    data.qpos, data.qvel, torques, forces = np.split(start, np.cumsum([model.nq, model.nv, model.nv - 6]))
    for _ in range(100):
        mujoco.mj_forward(model, data)
        data.qfrc_applied = np.pad(torques, (6, 0))
        for foot, force in zip(feet, forces.reshape(-1, 3) @ data.xmat[1].reshape(3, 3).T, strict=True):
            mujoco.mj_applyFT(model, data, force, np.zeros(3), data.xpos[foot], foot, data.qfrc_applied)
        mujoco.mj_step(model, data)
    mujoco.mj_forward(model, data)
    points = (data.xpos[feet] - data.xpos[1]) @ data.xmat[1].reshape(3, 3)
    return np.concatenate([data.qpos, data.qvel, data.xmat[1], points.ravel()])


@pytest.mark.parametrize("name", ["cheetah", "tripod"])
def test_a_transformed_start_gives_the_transformed_rollout(name, cheetah, build, load, disguise):
    if name == "cheetah":
        robot, model = load(cheetah, group="C2"), simulator(cheetah, "trunk")
    else:
        text = disguise(build.radial(3), zeros=True)[0]
        robot, model = load(text), simulator(text, "base")
        assert robot.group.order == 6
    order = tuple(model.joint(k).name for k in range(1, model.njnt))
    assert order != robot.joints
    state = [
        BasePose("pose", "wxyz"),
        JointPositions("q", order),
        Vector("v"),
        Pseudovector("w"),
        JointValues("dq", order),
    ]
    before = Layout(robot.symmetry, [*state, JointValues("tau", order), LegVectors("force")])
    after = Layout(robot.symmetry, [*state, BaseOrientation("matrix"), LegPoints("feet")])
    start = np.random.default_rng(0).uniform(-0.3, 0.3, before.dim)
    start[3:7] /= np.linalg.norm(start[3:7])
    start[before.slices["q"]] += model.jnt_range[1:].mean(axis=1)
    ends = np.array([rollout(model, robot, image) for image in before.orbit(start)])
    assert np.abs(ends[1] - ends[0]).max() > 0.1
    np.testing.assert_allclose(ends, after.orbit(ends[0]), atol=1e-6)


@pytest.fixture(scope="module")
def off_centre(build, load, disguise):
    return load(disguise(build.radial(4), shift=(0.3, 0.1, 0))[0])


def test_points_follow_the_feet_of_an_off_centre_robot(off_centre):
    symmetry, q = off_centre.symmetry, np.random.default_rng(0).normal(size=12)
    poses = Layout(symmetry, [JointPositions("q")]).orbit(q)
    feet = off_centre.foot_kinematics(poses, poses)[0] + off_centre.leg_origins
    np.testing.assert_allclose(Layout(symmetry, [LegPoints("p")]).orbit(feet[0].ravel()), feet.reshape(8, 12))
    np.testing.assert_allclose(Layout(symmetry, [Point("p")]).orbit(feet[0].mean(axis=0)), feet.mean(axis=1))


def test_quaternions_follow_matrices(off_centre):
    rotation = pin.rpy.rpyToMatrix(0.3, 1.0, -2.0)
    layout = Layout(off_centre.symmetry, [BaseOrientation("q", "xyzw"), BaseOrientation("r")])
    for row in layout.orbit(np.append(pin.Quaternion(rotation).coeffs(), rotation)):
        np.testing.assert_allclose(pin.Quaternion(row[:4]).matrix().ravel(), row[4:], atol=1e-12)


def test_an_object_lands_on_its_image(off_centre):
    """The object is a wedge, mirrored in its own x."""
    corners = np.array([[1, 0, 0], [-1, 0, 0], [0, 2, 0], [0, 1, 3]]) / 10
    position, rotation = np.array([0.5, 0.2, 0.1]), pin.rpy.rpyToMatrix(0.3, 1.0, -2.0)
    poses = Layout(off_centre.symmetry, [ObjectPose("wedge", "x")]).orbit(np.append(position, rotation))
    images = Layout(off_centre.symmetry, [Point("p")]).orbit(position + corners @ rotation.T)
    for pose, image in zip(poses, images, strict=True):
        placed = pose[:3] + corners @ pose[3:].reshape(3, 3).T
        assert np.linalg.det(pose[3:].reshape(3, 3)) == pytest.approx(1)
        assert np.linalg.norm(placed[:, None] - image, axis=2).min(axis=0).max() < 1e-12


@pytest.mark.parametrize("x_fastest", [False, True])
def test_a_hill_moves_as_its_top_does(x_fastest, off_centre):
    steps = 0.2 * np.arange(-2, 3)
    x, y = np.meshgrid(0.3 + steps, 0.1 + steps, indexing="xy" if x_fastest else "ij")
    grid = HeightMap("h", (5, 5), (0.2, 0.2), (0.3, 0.1), x_fastest)
    tops = Layout(off_centre.symmetry, [Point("top")]).orbit(np.array([0.55, 0.2, 0]))
    hills = np.array([np.exp(-np.hypot(x - top[0], y - top[1])).ravel() for top in tops])
    np.testing.assert_allclose(Layout(off_centre.symmetry, [grid]).orbit(hills[0]), hills)


def test_grids_that_the_group_does_not_keep(build, load, named):
    with pytest.raises(SymmetryError, match="moves points off the grid"):
        Layout(load(build.radial(3, False, "revolute")).symmetry, [HeightMap("h", (3, 3))])
    with pytest.raises(SymmetryError, match="up_down does not keep z upright"):
        Layout(named("solo").full_symmetry, [HeightMap("h", (3, 3))])
    with pytest.raises(SymmetryError, match="shape needs two positive numbers"):
        HeightMap("h", (3, 0))


def test_fields_survive_plain_values(named):
    fields = [BasePose("a", "xyzw"), ObjectPose("b", "z"), HeightMap("c", (2, 3), (0.1, 0.2)), LegPoints("d")]
    layout = Layout(named("solo").symmetry, fields)
    assert Layout.from_dict(json.loads(json.dumps(layout.to_dict()))).fields == layout.fields
