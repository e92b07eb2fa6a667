"""The mirror that a user would draw is found, or rejected under its name with the right part blamed."""

from xml.etree import ElementTree

import numpy as np
import pinocchio as pin
import pytest

from sagittal.robots import load_robot
from sagittal.robots.discovery._matching import Matcher

ACROSS_Y, ACROSS_Z = np.diag([1, -1, 1]), np.diag([1, 1, -1])


def rejected(robot, name="left_right"):
    return next(miss for miss in robot.findings.rejected if miss.element.name == name)


def swaps_sides(robot, permutation):
    other = {"left": "right", "right": "left"}
    parts = [joint.partition("_") for joint in robot.joints]
    return [robot.joints[k] for k in permutation] == [other.get(a, a) + b + c for a, b, c in parts]


@pytest.mark.parametrize(
    ("name", "culprit"),
    [
        ("near_miss_hidden", "left_finger"),
        ("near_miss_blames_waist", "left_finger"),
        ("one_crooked_axis", "left_knee"),
        ("blames_zero_error", "the inertia of trunk"),
    ],
)
def test_only_the_part_at_fault_is_blamed(name, culprit, case):
    robot = case(f"{name}.urdf")
    miss = rejected(robot)
    assert robot.group.name == "C1"
    np.testing.assert_allclose(miss.element.rotation, ACROSS_Y, atol=1e-9)
    assert swaps_sides(robot, miss.element.permutation)
    blamed = [part for part in miss.reason.split("; ") if not part.startswith("residual")]
    assert blamed
    assert all(culprit in part for part in blamed)


@pytest.mark.parametrize(
    ("name", "joint", "degrees"),
    [("go2", "FL_hip_joint", 25), ("solo", "HR_KFE", 90), ("talos", "arm_left_2_joint", 10)],
)
def test_any_crooked_axis_of_a_real_robot_is_named(name, joint, degrees, source, load):
    root = ElementTree.fromstring(source(name))
    axis = root.find(f"joint[@name='{joint}']/axis")
    direction = np.fromstring(axis.get("xyz"), sep=" ")
    tilt = np.radians(degrees) * np.roll(direction, 1)
    axis.set("xyz", " ".join(map(str, pin.exp3(tilt) @ direction)))
    robot, sound = load(ElementTree.tostring(root, encoding="unicode")), load(source(name))
    miss = rejected(robot)
    assert miss.element.permutation.tolist() == sound.symmetry.permutations[1].tolist()
    assert all(joint in part for part in miss.reason.split("; ") if part.startswith("the axis"))
    assert f"{degrees}.0 degrees" in miss.reason
    assert robot.feet == sound.feet


def test_a_misplaced_hip_is_blamed_first(case):
    robot = case("spring_taken_for_toe.urdf", '"0 0.1 0"', '"0.2 0.1 0.1"')
    miss = rejected(robot)
    assert swaps_sides(robot, miss.element.permutation)
    assert miss.reason.split("; ")[1].startswith("the axis of left_hip is 223.6 mm")


@pytest.mark.parametrize("hind", ["-0.19", "-0.15"])
def test_a_planar_runner_has_z_up_and_y_to_the_left(hind, case):
    robot = case("planar_runner_names.xml", "-0.19", hind)
    assert (robot.up.tolist(), robot.group.names[1]) == ([0, 0, 1], "left_right")
    np.testing.assert_allclose(robot.symmetry.rotations[1], ACROSS_Y)
    np.testing.assert_allclose(rejected(robot, "up_down").element.rotation, ACROSS_Z)
    assert ("front_back" in robot.group.names) == (hind == "-0.15")
    assert (robot.symmetry.rotations[:, 2, 2] == 1).all()


def test_a_planar_walker_swaps_its_legs(cases, case):
    name = "planar_walker_no_swap.xml"
    declared = load_robot(cases / name, symmetry=cases / "planar_walker_swap.yaml").symmetry
    for robot in (case(name), case(name, '"0 1 0"', '"X"', '"1 0 0"', '"0 1 0"', '"X"', '"1 0 0"')):
        assert robot.group.names == ("e", "left_right")
        assert robot.symmetry.permutations.tolist() == declared.permutations.tolist()
        assert robot.symmetry.signs.tolist() == declared.signs.tolist()


def test_a_planar_walker_with_unlike_legs_says_why_they_stay(case):
    heavy = '<joint name="left_knee" range="-2 0"/><geom '
    robot = case("planar_walker_no_swap.xml", heavy, f'{heavy}density="3000" ')
    assert robot.symmetry.permutations[1].tolist() == list(range(7))
    assert "left_shin weighs" in robot.findings.warnings["left_right"][0]


def test_a_wheel_needs_no_offset_but_a_crank_does(case):
    name = "wheel_half_turn_offset.urdf"
    wheels = case(name).symmetry
    assert (wheels.permutations[1].tolist(), wheels.signs[1].tolist()) == ([2, 3, 0, 1], [1] * 4)
    assert not wheels.offsets.any()
    cranks = case(name, '"0 0.03 0"', '"0.05 0.03 0"', '"0 -0.03 0"', '"-0.05 -0.03 0"').symmetry
    np.testing.assert_allclose(np.abs(cranks.offsets[1]), [0, np.pi, 0, np.pi])


def test_two_hands(cases):
    found = load_robot(cases / "two_hands.urdf").symmetry
    declared = load_robot(cases / "two_hands.urdf", symmetry=cases / "two_hands.yaml").symmetry
    assert found.group.names == ("e", "left_right")
    for table in ("permutations", "signs", "offsets"):
        np.testing.assert_array_equal(getattr(found, table), getattr(declared, table))


def humanoid(build, kind, seed=0):
    """103 joints. The knuckles of a hand share one axis, and every small link is measured with noise."""
    rng, axes = np.random.default_rng(seed), np.eye(3)
    parts = [build.link("pelvis", 10, (0.03, 0, 0), (0.2, 0.2, 0.1))]

    def chain(names, parent, first, step, pattern, mass, limits, kind="revolute"):
        for k, name in enumerate(names):
            parts.append(
                build.joint(name, parent, step if k else first, axes[pattern[k]], kind, limits=limits)
            )
            com = np.array(step) / 2 + [0.1 * abs(step[2]), 0, 0] + rng.normal(0, 0.002, 3)
            parts.append(build.link(name, mass, com, mass * step[2] ** 2 * np.array([0.1, 0.12, 0.05])))
            parent = name
        return parent

    chest = chain(["waist0", "waist1", "waist2"], "pelvis", (0, 0, 0.1), (0, 0, 0.1), [2, 0, 1], 4, (-1, 1))
    for side, y in (("left", 1), ("right", -1)):
        legs, arms = ([f"{side}_{limb}{k}" for k in range(n)] for limb, n in (("leg", 6), ("arm", 7)))
        chain(legs, "pelvis", (0, 0.1 * y, 0), (0, 0, -0.15), [2, 0, 1, 1, 1, 0], 2, (-1, 1))
        palm = chain(
            arms, chest, (0, 0.2 * y, 0.2), (0, 0, -0.1), [1, 0, 2, 1, 2, 1, 0], 1, (-2.8, 2.8), kind
        )
        for f, count in enumerate([7, 6, 6, 6, 6, 6]):
            names = [f"{side}_f{f}{k}" for k in range(count)]
            chain(
                names, palm, (0.02 * f - 0.04, 0, -0.09), (0, 0, -0.02), [0, 1, 0, 0, 0, 0, 0], 0.02, (-1, 1)
            )
    return build.robot(*parts)


@pytest.mark.parametrize(("kind", "zeros"), [("continuous", False), ("revolute", True)])
def test_a_hundred_joints_with_hands_take_little_work(kind, zeros, build, load, disguise, monkeypatch):
    calls, mismatch = [], Matcher._mismatch
    monkeypatch.setattr(Matcher, "_mismatch", lambda *args: calls.append(1) or mismatch(*args))
    text, changes = disguise(humanoid(build, kind), zeros=zeros)
    robot = load(text)
    assert robot.group.names == ("e", "left_right")
    names = {new: old for old, (new, _, _) in changes.items()}
    pairs = [
        (names[robot.joints[i]], names[robot.joints[j]]) for i, j in enumerate(robot.symmetry.permutations[1])
    ]
    assert all(a.replace("left", "right") == b.replace("left", "right") for a, b in pairs)
    assert sum(a != b for a, b in pairs) == 100
    assert len(calls) < 25_000
