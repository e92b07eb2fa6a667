"""Closed chains, tendons and ball joints, with MuJoCo's own dynamics as the reference."""

from dataclasses import replace

import mujoco
import numpy as np
import pytest

from sagittal.errors import SymmetryError
from sagittal.robots import load_robot

CHAIN, TENDON = "mjcf_closed_chain.xml", "mjcf_tendon_range.xml"
LEFT = '<connect body1="left_rod" body2="left_shin" anchor="0.05 0 -0.3"/>'
RIGHT = LEFT.replace("left", "right")
FIXED = '<joint joint="right_hip" coef="1"/><joint joint="right_knee" coef="0.5"/>'
BALLS = ('_rod"/><geom', '_rod" type="ball"/><geom')
MIRROR = np.diag([1.0, -1, 1])


def both(text):
    return text.replace("SIDE", "left") + text.replace("SIDE", "right")


def instead(left, right=None):
    """Other equalities in place of the two connects."""
    return (
        LEFT,
        left.replace("SIDE", "left"),
        RIGHT,
        (left if right is None else right).replace("SIDE", "right"),
    )


SITES = (
    *('<joint name="left_rod"/>', '<joint name="left_rod"/><site name="left_a" pos="0.05 0 -0.3"/>'),
    *('<joint name="right_rod"/>', '<joint name="right_rod"/><site name="right_a" pos="0.05 0 -0.3"/>'),
    *('<joint name="left_knee"', '<site name="left_b" pos="0 0 -0.1"/><joint name="left_knee"'),
    *('<joint name="right_knee"', '<site name="right_b" pos="0 0 -0.1"/><joint name="right_knee"'),
)
WELD = '<weld body1="SIDE_rod" body2="SIDE_shin"/>'
CURVE = '<joint joint1="SIDE_rod" joint2="SIDE_knee" polycoef="0 1 0.5 0 0"/>'
CABLE = """<spatial name="SIDE" stiffness="50" springlength="0.05">
  <site site="SIDE_a"/><site site="SIDE_b"/></spatial>"""
CABLES = (*SITES, *instead(""), "</mujoco>", f"<tendon>{both(CABLE)}</tendon></mujoco>")
COUPLED = ("</mujoco>", f"<equality>{both('<tendon tendon1=#SIDE#/>')}</equality></mujoco>".replace("#", '"'))

SYMMETRIC = {
    "connect": (CHAIN,),
    "ends listed the other way": (
        CHAIN,
        RIGHT,
        '<connect body1="right_shin" body2="right_rod" anchor="0 0 -0.1"/>',
    ),
    "sites": (CHAIN, *SITES, *instead('<connect site1="SIDE_a" site2="SIDE_b"/>')),
    "weld": (CHAIN, *instead(WELD)),
    "weld of sites": (CHAIN, *SITES, *instead('<weld site1="SIDE_a" site2="SIDE_b"/>')),
    "curve": (CHAIN, *instead(CURVE)),
    "locked": (CHAIN, *instead('<joint joint1="SIDE_rod" polycoef="0.2 0 0 0 0"/>')),
    "inactive": (CHAIN, *instead('<weld body1="SIDE_rod" body2="trunk" active="false"/>', "")),
    "ball": (CHAIN, *BALLS),
    "cable": (CHAIN, *CABLES),
    "tendon": (TENDON,),
    "tendon of the other sign": (TENDON, FIXED, FIXED.replace('coef="', 'coef="-')),
    "tendon equality": (TENDON, *COUPLED),
}
ASYMMETRIC = {
    "between left_rod and left_shin has no counterpart": (CHAIN, RIGHT, ""),
    "is 30.0 mm from": (CHAIN, RIGHT, RIGHT.replace("-0.3", "-0.27")),
    "the connect": (CHAIN, RIGHT, RIGHT.replace("right_shin", "right_thigh")),
    "the connect between": (CHAIN, *BALLS, RIGHT, RIGHT.replace("-0.3", "-0.27")),
    "the weld": (CHAIN, *instead(WELD, WELD.replace("/>", ' relpose="0.05 0 -0.1 1 0 0 0"/>'))),
    "the equality of left_rod and left_knee": (CHAIN, *instead(CURVE, CURVE.replace("0.5", "-0.5"))),
    "the tendon range 'left'": (TENDON, '"right" range="-1 1"', '"right" range="-1 0.6"'),
    "the tendon range 'left' differs": (TENDON, FIXED, FIXED.replace("0.5", "0.8")),
    "has the stiffness 50": (CHAIN, *CABLES, '"right" stiffness="50"', '"right" stiffness="80"'),
    "the tendon spring": (CHAIN, *CABLES, '"right_b" pos="0 0 -0.1"', '"right_b" pos="0 0 -0.15"'),
}


def text_of(cases, name, *changes):
    text = (cases / name).read_text()
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text


class Mirror:
    """Left with right in MuJoCo's state: hinges by the robot's table, base and ball joints by geometry."""

    def __init__(self, model, symmetry):
        self.model, self.symmetry = model, symmetry
        self.hinges = [model.joint(name) for name in symmetry.joints]
        rest = mujoco.MjData(model)
        mujoco.mj_forward(model, rest)
        self.balls = []
        for source in (model.joint(j) for j in np.flatnonzero(model.jnt_type == 1)):
            side, other = ("left", "right") if "left" in source.name else ("right", "left")
            target = model.joint(source.name.replace(side, other))
            mine, theirs = (rest.xmat[joint.bodyid[0]].reshape(3, 3) for joint in (target, source))
            self.balls.append((target, source, -mine.T @ MIRROR @ theirs))

    def __call__(self, data):
        image, table = mujoco.MjData(self.model), self.symmetry
        image.qpos[:7] = data.qpos[:7] * [1, -1, 1, 1, -1, 1, -1]
        image.qvel[:6] = data.qvel[:6] * [1, -1, 1, -1, 1, -1]
        q, v = [joint.qposadr[0] for joint in self.hinges], [joint.dofadr[0] for joint in self.hinges]
        image.qpos[q] = table.signs[1] * data.qpos[q][table.permutations[1]] + table.offsets[1]
        image.qvel[v] = table.signs[1] * data.qvel[v][table.permutations[1]]
        for target, source, axial in self.balls:
            w, *xyz = data.joint(source.name).qpos
            image.joint(target.name).qpos = [w, *axial @ xyz]
            image.joint(target.name).qvel = axial @ data.joint(source.name).qvel
        return image

    def gap(self, data, steps, controls=lambda step: 0.0):
        """The largest distance between a rollout's mirror image and the rollout of its mirrored start."""
        model, table, image, gap = self.model, self.symmetry, self(data), 0.0
        driven = [table.joints.index(model.joint(j).name) for j in model.actuator_trnid[:, 0]]
        sources = [driven.index(table.permutations[1, k]) for k in driven]
        for step in range(steps):
            data.ctrl = controls(step)
            image.ctrl = table.signs[1, driven] * data.ctrl[sources]
            mujoco.mj_step(model, data)
            mujoco.mj_step(model, image)
            if step % 20 == 19:
                gap = max(gap, np.abs(self(data).qpos - image.qpos).max())
        return gap


def rollout_gap(text, symmetry):
    model = mujoco.MjModel.from_xml_string(text)
    model.geom_contype = model.geom_conaffinity = 0
    data, rng = mujoco.MjData(model), np.random.default_rng(0)
    data.qvel = rng.normal(0, 3, model.nv)
    for side, hip, knee in (("left", 0.4, 1.5), ("right", 0.3, 1.7)):
        data.joint(f"{side}_hip").qpos, data.joint(f"{side}_knee").qpos = hip, knee
    return Mirror(model, symmetry).gap(data, 60)


@pytest.mark.parametrize("name", SYMMETRIC)
def test_mirrored_constraints_keep_the_mirror(name, cases, load):
    text = text_of(cases, *SYMMETRIC[name])
    robot = load(text)
    assert robot.group.names == ("e", "left_right")
    assert robot.findings.warnings["left_right"] == []
    swapped = [robot.joints[k] for k in robot.symmetry.permutations[1]]
    assert swapped[: len(swapped) // 2] == [joint for joint in robot.joints if "right" in joint]
    assert (robot.symmetry.signs == 1).all()
    assert rollout_gap(text, robot.symmetry) < 1e-6


@pytest.mark.parametrize("cause", ASYMMETRIC)
def test_other_constraints_break_it_and_are_named(cause, cases, load):
    text = text_of(cases, *ASYMMETRIC[cause])
    robot = load(text)
    miss = robot.findings.rejected[0]
    assert (robot.group.name, miss.element.name) == ("C1", "left_right")
    assert cause in miss.reason
    assert "axis" not in miss.reason
    mended = load(text_of(cases, ASYMMETRIC[cause][0], *BALLS * ('type="ball"' in text)))
    assert rollout_gap(text, mended.symmetry) > 1e-3


def test_a_declared_mirror_must_map_the_constraints_too(cases, save):
    pairs = ", ".join(f"left_{part}: [right_{part}, 1]" for part in ("hip", "knee", "rod"))
    declared = save(f"m: {{mirror: [0, 1, 0], joints: {{{pairs}}}}}", ".yaml")
    assert load_robot(cases / CHAIN, symmetry=declared).group.name == "C2"
    with pytest.raises(SymmetryError, match="no counterpart"):
        load_robot(save(text_of(cases, CHAIN, RIGHT, ""), ".xml"), symmetry=declared)


def test_a_tendon_without_force_only_warns(case):
    robot = case(TENDON, ' range="-1 1"', "", FIXED, FIXED.replace("0.5", "0.8"))
    assert robot.group.name == "C2"
    assert "the tendon 'left' differs" in robot.findings.warnings["left_right"][0]


def test_a_ball_joint_on_one_side_is_named(case):
    robot = case(
        CHAIN,
        *instead(""),
        '<joint name="left_rod"/>',
        '<joint name="a" type="ball"/>',
        '<joint name="right_rod"/>',
        "",
    )
    assert "the ball joint 'a'" in robot.findings.rejected[0].reason


def test_a_spherical_joint_of_a_urdf(case):
    robot = case("spring_taken_for_toe.urdf", '_ankle" type="revolute"', '_ankle" type="spherical"')
    assert (robot.group.name, len(robot.joints)) == ("C2", 6)
    assert "left_ankle, right_ankle" in robot.notices[0]
    assert "A ball joint moves left_foot, right_foot" in robot.notices[-1]


def test_a_mirrored_rollout_of_cassie_mirrors_the_original(menagerie):
    path, model = menagerie("cassie")
    robot = load_robot(path, joint_order="file")
    assert (robot.group.name, len(robot.joints)) == ("C2", 20)
    assert list(robot.feet.values()) == ["left-foot", "right-foot"]
    assert "left-achilles-rod, right-achilles-rod" in robot.notices[0]
    torques = np.random.default_rng(0).uniform(-0.2, 0.2, (10, model.nu)) * model.actuator_ctrlrange[:, 1]

    def gap(symmetry):
        data = mujoco.MjData(model)
        mujoco.mj_resetDataKeyframe(model, data, 0)
        return Mirror(model, symmetry).gap(data, 400, lambda step: torques[step // 40])

    as_published = gap(robot.symmetry)
    signs = robot.symmetry.signs.copy()
    signs[1, [1, 11]] *= -1
    wrong = gap(replace(robot.symmetry, signs=signs))
    pelvis = model.body("cassie-pelvis")
    pelvis.ipos[1], pelvis.iquat = 0, [1, 0, 0, 0]
    mujoco.mj_setConst(model, mujoco.MjData(model))
    assert 5 * gap(robot.symmetry) < as_published < 2e-3
    assert wrong > 0.1
