"""A planted mistake is found, alone and by name, and a sound robot has no finding."""

import json
import re
from xml.etree import ElementTree

import numpy as np
import pinocchio as pin
import pytest

from sagittal.cli.symmetry import main
from sagittal.robots import example_robots, load_robot
from sagittal.robots.pictures import _page as picture

BIPED = "ankle_not_sole.urdf"


@pytest.fixture
def edited(cases, load):
    """The biped, with attributes set on the element at a path."""

    def edit(path, **values):
        root = ElementTree.parse(cases / BIPED).getroot()
        root.find(re.sub(r"\[(\w+)\]", r"[@name='\1']", path)).attrib |= values
        return load(ElementTree.tostring(root, encoding="unicode"))

    return edit


def test_a_leg_without_inertia_and_copied_centres_of_mass(case):
    robot = case("silent_inertia.urdf")
    assert robot.group.name == "C2"
    assert [flaw.text for flaw in robot.flaws] == [
        "right_thigh has no inertia",
        "the centre of mass of left_hip is 30.0 mm from the image of right_hip",
    ]


def test_a_reversed_axis_keeps_its_right_table(case):
    robot = case("reversed_axis.urdf")
    [flaw] = robot.flaws
    assert (flaw.kind, flaw.joints) == ("axis", ("left_ankle", "right_ankle"))
    assert robot.symmetry.signs[1].tolist() == [-1, 1, 1, -1, -1, -1, 1, 1, -1]


@pytest.mark.parametrize(
    ("path", "values", "kind", "words"),
    [
        ("link[right_shin]/inertial/mass", {"value": "1.53"}, "mass", "1.5 kg but right_shin 1.53 kg"),
        ("link[right_shin]/inertial/mass", {"value": "4"}, "mass", "right_shin 4 kg"),
        ("link[right_foot]/inertial/origin", {"xyz": "0.03 0.002 -0.04"}, "centre of mass", "2.0 mm"),
        ("link[right_shin]/inertial/inertia", {"ixy": "0.0005"}, "inertia", "left_shin differs by 4.9%"),
        ("link[head]/inertial/inertia", {"izz": "0.0025"}, "impossible inertia", "exceeds the sum"),
        ("link[head]/inertial/inertia", {"ixz": "0.002"}, "impossible inertia", "negative"),
        ("joint[right_knee]/origin", {"xyz": "0 0 -0.352"}, "placement", "left_knee is 2.0 mm"),
        ("joint[right_knee]/origin", {"xyz": "0 0.004 -0.35"}, "placement", "left_knee sits 4.0 mm along"),
        ("joint[right_knee]/origin", {"rpy": "0.02 0 0"}, "placement", "left_knee is 1.1 degrees"),
        ("joint[right_knee]/origin", {"rpy": "0 0.05 0"}, "placement", "left_knee is turned 2.9 degrees"),
        ("joint[right_hip_yaw]/origin", {"xyz": "0 -0.105 0"}, "placement", "left_hip_yaw is 5.0 mm"),
        ("joint[right_knee]/limit", {"upper": "2.1"}, "limits", "right_knee maps to [0, 2.1]"),
        ("joint[right_knee]/limit", {"effort": "25"}, "effort", "30 for left_knee but 25"),
        ("joint[right_ankle]", {"type": "fixed"}, "joint type", "left_ankle moves but right_ankle is fixed"),
    ],
)
def test_one_mistake_gives_one_finding(path, values, kind, words, edited):
    [flaw] = edited(path, **values).flaws
    assert flaw.kind == kind
    assert words in flaw.text


def test_a_fixed_link_is_named_and_not_the_body_that_holds_it(build, load):
    text = build.radial(4)
    for k in range(4):
        text = text.replace(f'<link name="foot{k}"/>', build.link(f"foot{k}", 0.06 if k == 1 else 0.05))
    [flaw] = load(text).flaws
    assert (flaw.kind, set(flaw.links)) == ("mass", {"foot1", "foot3"})


def test_a_foot_link_out_of_place(cases, load):
    [flaw] = load(
        (cases / "faces_minus_x.urdf")
        .read_text()
        .replace('left_foot"/><origin xyz="0 0 -0.2"', 'left_foot"/><origin xyz="0 0 -0.21"', 1)
    ).flaws
    assert flaw.text == "the link front_left_foot is 10.0 mm from the image of front_right_foot"


def test_a_pinwheel_is_not_blamed_for_its_lean(build, load):
    assert load(build.radial(3, chiral=True)).flaws == []


def test_motors_of_mjcf_are_compared(case):
    motors = (
        '<motor joint="left_knee" gear="30" ctrlrange="-1 1"/><motor joint="right_knee" ctrlrange="-20 20"/>'
    )
    [flaw] = case("hinge_of_two_connects.xml", "</mujoco>", f"<actuator>{motors}</actuator></mujoco>").flaws
    assert flaw.text == "the effort limit is 30 for left_knee but 20 for right_knee"


def test_sound_robots_have_none(case, cases, build, load, named, disguise):
    odd = pin.rpy.rpyToMatrix(0.3, -0.7, 1.1)
    disguised = load(disguise((cases / BIPED).read_text(), zeros=True, rotation=odd, shift=(0.1, 0, 0.2))[0])
    assert {flaw.kind for flaw in disguised.flaws} <= {"axis", "placement"}
    assert not any("mm" in flaw.text for flaw in disguised.flaws)
    rounded = re.sub(r"-?\d+\.\d{5,}(e-\d+)?", lambda number: f"{float(number[0]):.4f}", build.radial(3))
    for robot in (case(BIPED), load(rounded), named("mini_cheetah"), named("go2")):
        assert robot.flaws == []


def test_pi_to_two_decimals_is_no_mistake(cases, load):
    root = ElementTree.parse(cases / BIPED).getroot()
    root.find("joint[@name='right_hip_yaw']/origin").set("rpy", "3.14 3.14 3.14")  # no turn, if it were pi
    robot = load(ElementTree.tostring(root, encoding="unicode"))
    assert robot.findings.residuals["left_right"].worst > 1e-3
    assert robot.flaws == []


def test_a_hand_is_not_blamed_for_its_thumb():
    hand = load_robot(example_robots() / "allegro_hand_description/urdf/allegro_left_hand.urdf")
    assert hand.findings.rejected[0].element.name == "left_right"
    assert {flaw.kind for flaw in hand.flaws} <= {"impossible inertia"}


def test_strict_fails_on_a_finding_after_printing_it(cases, capsys):
    main([str(cases / BIPED), "--strict"])
    main([str(cases / "silent_inertia.urdf")])
    assert "2 findings, the worst first:\n  1. right_thigh has no inertia" in capsys.readouterr().out
    for name in ("silent_inertia.urdf", "twisted_waist.urdf"):
        with pytest.raises(SystemExit, match="1"):
            main([str(cases / name), "--strict", "--json"])
        findings = json.loads(capsys.readouterr().out)["findings"]
        assert {"right_thigh", "right_forearm"} & set(findings[0]["links"])


def test_the_page_rings_the_parts(case):
    scene = picture.scene(case("silent_inertia.urdf"))
    marks = scene["copies"][0]["marks"]
    assert (sorted(mark["text"] for mark in marks), len(scene["findings"])) == (["1", "2", "2"], 2)
    [thigh] = [mark["at"] for mark in marks if mark["text"] == "1"]
    assert np.all(np.array(thigh[1:]) < 0)  # on the right, below the hips
