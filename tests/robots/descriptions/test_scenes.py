"""MJCF as it is published: scenes, includes, attached models and slips that MuJoCo forgives."""

import mujoco
import pytest

from sagittal.errors import ConfigError, RobotError
from sagittal.robots import load_robot

BIPED, WALKER = "mjcf_foot_is_knee.xml", "planar_walker_no_swap.xml"
JOINTS = ("left_hip", "left_knee", "right_hip", "right_knee")
OBJECTS = """<geom name="floor" type="plane" size="1 1 1"/>
<body name="ball" pos="1 1 1"><freejoint/><geom type="sphere"/></body>
<body name="target" mocap="true" pos="2 1 0"><geom type="sphere"/></body>
<body name="cabinet" pos="2 0 0"><geom type="sphere"/>
  <body name="door"><joint name="door"/><geom type="sphere"/>
    <body name="latch"><joint name="latch"/><geom type="sphere"/></body></body></body>"""
MOTOR = '<actuator><motor joint="left_hip"/></actuator>'
CUBE = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n"


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder / next(iter(files))


@pytest.mark.parametrize("motor", ["", '<actuator><motor joint="spare"/></actuator>'])
def test_a_spare_body_is_left_out(motor, case):
    robot = case("mjcf_spare_body.xml", "</mujoco>", f"{motor}</mujoco>")
    assert (robot.group.name, robot.joints, robot.fixed_base) == ("C2", JOINTS, False)
    assert "Left out: spare" in robot.notices[0]


@pytest.mark.parametrize("name", [BIPED, WALKER])
def test_a_scene_gives_the_robot_that_it_includes(name, cases, tmp_path):
    scene = f'<mujoco><worldbody>{OBJECTS}</worldbody><include file="robot.xml"/>{MOTOR}</mujoco>'
    robot = load_robot(write(tmp_path, {"scene.xml": scene, "robot.xml": (cases / name).read_text()}))
    alone = load_robot(cases / name)
    assert (robot.joints, robot.feet) == (alone.joints, alone.feet)
    assert robot.symmetry.permutations.tolist() == alone.symmetry.permutations.tolist()
    assert "Left out: cabinet, ball, target, floor" in robot.notices[0]


def test_root_chooses_among_the_bodies(case):
    changes = "</worldbody>", f"{OBJECTS}</worldbody>{MOTOR}"
    assert case(BIPED, *changes, root="cabinet").joints == ("door", "latch")
    assert len(case(WALKER, *changes, root=("cabinet", "trunk")).joints) == 9
    with pytest.raises(ConfigError, match="Did you mean 'trunk'"):
        case(BIPED, root="trunck")
    with pytest.raises(ConfigError, match="Name it alone"):
        case(BIPED, *changes, root=("cabinet", "trunk"))


def test_a_tie_to_the_world_is_noted(case):
    robot = case(BIPED, "</mujoco>", '<equality><weld name="gantry" body1="trunk"/></equality></mujoco>')
    assert robot.group.name == "C2"
    assert "something else: gantry" in robot.notices[0]


def test_only_the_robot_needs_its_meshes(case):
    asset = "</mujoco>", '<asset><mesh name="mug" file="absent.stl"/></asset></mujoco>'
    mug = '<geom type="mesh" mesh="mug"/>'
    assert case(BIPED, *asset, "</worldbody>", f"<body><freejoint/>{mug}</body></worldbody>").joints == JOINTS
    with pytest.raises(RobotError, match=r"'trunk' takes its mass from absent\.stl"):
        case(BIPED, *asset, "<freejoint/>", f"<freejoint/>{mug}")


def test_includes_and_meshes_are_found_beside_the_file_that_names_them(cases, tmp_path):
    mesh = '<asset><mesh name="m" file="m.obj" scale=".01 .01 .01"/></asset></mujoco>'
    text = (cases / BIPED).read_text().replace("<freejoint/>", '<freejoint/><geom type="mesh" mesh="m"/>')
    files = {
        "scene.xml": '<mujoco><include file="parts/all.xml"/></mujoco>',
        "parts/all.xml": '<mujoco><include file="robot.xml"/></mujoco>',
        "parts/robot.xml": text.replace("</mujoco>", mesh),
        "parts/m.obj": CUBE,
    }
    assert load_robot(write(tmp_path, files)).joints == JOINTS
    with pytest.raises(RobotError, match="form a cycle"):
        load_robot(write(tmp_path, files | {"parts/robot.xml": files["parts/all.xml"]}))


def test_an_attached_model_is_read_and_counts_in_the_digest(cases, tmp_path):
    scene = """<mujoco><asset><model name="biped" file="robot.xml"/></asset>
      <worldbody><attach model="biped" body="trunk" prefix="a/"/></worldbody></mujoco>"""
    text = (cases / BIPED).read_text()
    robot = load_robot(write(tmp_path, {"scene.xml": scene, "robot.xml": text}))
    assert (robot.group.name, robot.joints[0]) == ("C2", "a/left_hip")
    changed = load_robot(write(tmp_path, {"scene.xml": scene, "robot.xml": text.replace("0.1 2", "0.2 2")}))
    assert changed.digest != robot.digest


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("</mujoco>", "</mujoco>\n</mujoco>"),
        ("<worldbody>", "<!-- legs -- and trunk --><worldbody>"),
        ("<mujoco>", '<mujoco model="R&D <1>">'),
    ],
)
def test_slips_that_mujoco_forgives(old, new, cases, save):
    path = save((cases / BIPED).read_text().replace(old, new), ".xml")
    assert mujoco.MjModel.from_xml_path(str(path)).njnt == 5
    assert load_robot(path).joints == JOINTS


def test_text_after_the_end_is_passed_over_unless_it_holds_parts(case):
    assert case("mjcf_text_after_root.xml").group.name == "C2"
    with pytest.raises(RobotError, match="<equality> stands after the closing </mujoco>"):
        case(BIPED, "</mujoco>", "</mujoco><equality/></mujoco>")


@pytest.mark.skipif(mujoco.mj_version() < 4_000_000, reason="sites have meshes from MuJoCo 4 on")
def test_a_site_needs_no_mesh(case):
    asset = '<asset><mesh name="m" file="absent.stl"/></asset></mujoco>'
    assert (
        case(BIPED, "<freejoint/>", '<freejoint/><site type="mesh" mesh="m"/>', "</mujoco>", asset).joints
        == JOINTS
    )


def test_cloth_is_scenery_but_a_soft_limb_is_refused(case):
    cloth = """<flexcomp name="cloth" count="3 3 1" spacing=".1 .1 .1" dim="2" radius=".001">
      <edge equality="true"/></flexcomp>"""
    assert case(BIPED, "</worldbody>", f"{cloth}</worldbody>").joints == JOINTS
    with pytest.raises(RobotError, match="<flex>"):
        case(BIPED, "<freejoint/>", "<freejoint/>" + cloth.replace("<edge", '<pin id="0"/><edge'))
