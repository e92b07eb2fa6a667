import re

import numpy as np
import pinocchio as pin
import pytest

from sagittal.robots.discovery._matching import Matcher

Y_UP = pin.rpy.rpyToMatrix(-np.pi / 2, 0, 0)
ODD = pin.rpy.rpyToMatrix(0.3, -0.7, 1.1)
GROUPS = {
    "solo": "C2xC2xC2",
    "anymal_b": "K4",
    "bolt": "K4",
    "a1": "C2",
    "go2": "C2",
    "hyq": "C2",
    "g1": "C2",
    "atlas": "C2",
    "trifinger": "C3",
}


def worst(robot):
    return max(residuals.worst for residuals in robot.findings.residuals.values())


def reason(robot, name="left_right"):
    return next(miss.reason for miss in robot.findings.rejected if miss.element.name == name)


def assert_same_action(original, other, changes, rotation):
    """Element by element, on a pose carried between the two sets of coordinates."""
    names, signs, zeros = map(np.array, zip(*(changes[joint] for joint in original.joints), strict=True))
    other = other.with_joints(names.tolist())
    assert other.group.name == original.group.name
    q = np.random.default_rng(0).normal(size=len(names))
    expected = original.joint_space.orbit(signs * q + zeros) + original.offsets
    found = signs * (other.joint_space.orbit(q) + other.offsets) + zeros
    for g, turned in enumerate(rotation @ original.rotations @ rotation.T):
        [h] = np.flatnonzero(np.abs(other.rotations - turned).max(axis=(1, 2)) < 1e-3)
        np.testing.assert_allclose(np.exp(1j * found[h]), np.exp(1j * expected[g]), atol=1e-3)


@pytest.mark.parametrize("name", GROUPS)
def test_real_robots_keep_their_groups_and_tables_in_disguise(name, source, load, disguise):
    robot = load(source(name))
    assert robot.group.name == GROUPS[name]
    assert robot.group.names[1] == ("turn_120" if name == "trifinger" else "left_right")
    text, changes = disguise(source(name))
    assert_same_action(robot.symmetry, load(text).symmetry, changes, np.eye(3))


@pytest.mark.parametrize(
    ("name", "rotation"),
    [("solo", Y_UP), ("solo", ODD), ("go2", ODD), ("g1", ODD), ("atlas", ODD), ("bolt", ODD)],
)
def test_base_frame_and_zero_poses_do_not_matter(name, rotation, source, load, disguise):
    text, changes = disguise(source(name), 1, zeros=True, rotation=rotation, shift=(0.3, -0.2, 0.5))
    robot = load(text)
    assert_same_action(load(source(name)).symmetry, robot.symmetry, changes, rotation)
    assert worst(robot) < 2 * worst(load(source(name)))


def test_a_y_up_robot_keeps_its_left_right_mirror_first_and_its_legs(source, load, disguise):
    robot = load(disguise(source("solo"), rotation=Y_UP)[0])
    assert robot.group.names[:4] == ("e", "left_right", "front_back", "turn_180")
    np.testing.assert_allclose(robot.symmetry.rotations[1], np.diag([1, 1, -1]), atol=1e-9)
    assert robot.feet == {"RF": "FR_FOOT", "LF": "FL_FOOT", "RH": "HR_FOOT", "LH": "HL_FOOT"}


def test_solo_has_the_published_tables(named):
    symmetry = named("solo").symmetry
    assert symmetry.group.names == ("e", "left_right", "front_back", "turn_180")
    assert symmetry.permutations[1].tolist() == [3, 4, 5, 0, 1, 2, 9, 10, 11, 6, 7, 8]
    assert symmetry.permutations[2].tolist() == [6, 7, 8, 9, 10, 11, 0, 1, 2, 3, 4, 5]
    assert symmetry.signs[1:3].tolist() == [[-1, 1, 1] * 4, [1, -1, -1] * 4]
    assert not symmetry.offsets.any()
    rest = named("solo").full_symmetry.offsets.mean(axis=0)
    np.testing.assert_allclose(np.abs(rest), [0, np.pi / 2, 0] * 4, atol=1e-9)


def test_atlas_has_the_published_table_and_a_warning_for_its_wrist(source, load):
    robot = load(source("atlas"))
    arm, leg = [-1, -1, 1, -1, 1, -1, -1], [-1, -1, 1, 1, 1, -1]
    assert robot.symmetry.signs[1].tolist() == [-1, 1, -1, *arm, 1, *arm, *leg, *leg]
    swapped = [re.sub("^[lr](?=_)", lambda side: "rl"["lr".index(side[0])], joint) for joint in robot.joints]
    assert [robot.joints[k] for k in robot.symmetry.permutations[1]] == swapped
    assert not robot.symmetry.offsets.any()
    assert "l_arm_wrx is 18.4 mm" in robot.findings.warnings["left_right"][0]


def test_a_looser_tolerance_gives_hyq_its_second_mirror(named):
    assert named("hyq", tolerance=0.1).group.name == "K4"


def test_pybullets_cheetah_is_explained_by_its_centres_of_mass(source, load):
    robot = load(source("pybullet"))
    assert "left_right" not in robot.group.names
    assert "front_back" in robot.group.names
    assert "the centre of mass of abduct_fl is 72.0 mm from the image of abduct_fr" in reason(robot)
    assert "the centre of mass of thigh_hl is 32.0 mm from the image of thigh_hr" in reason(robot)


@pytest.mark.parametrize(
    ("legs", "chiral", "knee", "group"),
    [
        (3, False, "revolute", "D3"),
        (3, True, "continuous", "C3"),
        (4, False, "prismatic", "D4"),
        (6, False, "revolute", "D6"),
        (6, True, "revolute", "C6"),
        (5, True, "prismatic", "C5"),
    ],
)
def test_radial_robots(legs, chiral, knee, group, build, load, disguise):
    plain = build.radial(legs, chiral, knee)
    text, changes = disguise(plain, legs, zeros=True, rotation=ODD, shift=(0.1, 0.4, -0.2))
    assert load(plain).group.name == group
    assert len(load(plain).feet) == legs
    assert_same_action(load(plain).symmetry, load(text).symmetry, changes, ODD)
    assert worst(load(text)) < 1e-9


def test_the_base_counts_only_while_it_floats(build, load):
    text = build.radial(3, base=(0.01, 0.06, 0.06))
    assert load(text).group.name == "C2"
    assert "the inertia of base" in load(text).findings.rejected[0].reason
    assert load(text, fixed_base=True).group.name == "D3"
    anchored = text.replace('"base"', '"world"')
    assert load(anchored).fixed_base
    assert load(anchored).group.name == "D3"


def test_a_fixed_base_does_not_turn_over(named):
    robot = named("solo", fixed_base=True)
    assert robot.full_symmetry.group.name == "K4"
    assert "reverses gravity" in reason(robot, "up_down")


def test_a_follower_may_trade_places_with_its_leader(build, load):
    robot = load(build.gripper())
    assert robot.joints == ("wrist", "left")
    assert robot.symmetry.signs.tolist() == [[1, 1], [1, 1]]
    assert robot.symmetry.prismatic == (1,)
    assert worst(robot) < 1e-12
    assert "mimic at different rates" in reason(load(build.gripper(-0.6)))


@pytest.mark.parametrize(("lower", "accepted"), [(-2.6, True), (2.0, False)])
def test_limits_warn_or_reject(lower, accepted, cheetah, load):
    robot = load(cheetah.replace('lower="-2.8"', f'lower="{lower}"', 1))
    assert ("left_right" in robot.group.names) == accepted
    assert "RF_knee" in (robot.findings.warnings["left_right"][0] if accepted else reason(robot))


@pytest.mark.parametrize(
    ("old", "new", "named_cause"),
    [
        ('xyz="0 0 -0.209"', 'xyz="0 0 -0.239"', "the axis of LF_knee is 30.0 mm"),
        ('<mass value="0.634"', '<mass value="0.9"', "LF_thigh weighs 0.634 kg but RF_thigh 0.9 kg"),
    ],
)
def test_near_misses_name_their_cause(old, new, named_cause, cheetah, load):
    assert named_cause in reason(load(cheetah.replace(old, new, 1)))


def test_the_search_stays_linear_on_a_noisy_snake(build, load, monkeypatch):
    """Each joint fits both ways up, so plain backtracking would try 2 ** 100 tables."""
    rng, calls, fits = np.random.default_rng(0), [], Matcher._fits
    monkeypatch.setattr(Matcher, "_fits", lambda *args: calls.append(1) or fits(*args))
    parts = [build.link("s0", 5, (-0.3, 0, 0.5))]
    for k in range(1, 101):
        axis = (0, k % 2, 1 - k % 2)
        parts += [build.joint(f"s{k}", f"s{k - 1}", (0.05, 0, 0), axis, "continuous")]
        parts += [build.link(f"s{k}", com=rng.normal([0.02, 0, 0], 1e-4))]
    robot = load(build.robot(*parts))
    assert robot.symmetry.signs[robot.group.names.index("left_right")].tolist() == [1, -1] * 50
    assert len(calls) < 100 * 40
