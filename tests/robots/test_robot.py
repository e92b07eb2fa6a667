import subprocess
import sys

import numpy as np
import pinocchio as pin
import pytest
from hydra import compose, initialize_config_module

from sagittal.errors import ConfigError, RobotError, SymmetryError
from sagittal.robots import _catalogue, load_robot
from sagittal.robots._catalogue import CATALOGUE, example_robots
from sagittal.yaml_files import read_yaml


def test_configs_match_the_catalogue(repository):
    names = {path.stem for path in (repository / "configs" / "robot").glob("[!_]*.yaml")}
    assert names == set(CATALOGUE)
    with initialize_config_module("sagittal.configs", version_base="1.3"):
        unset = dict.fromkeys(
            [
                "urdf",
                "symmetry",
                "tolerance",
                "fixed_base",
                "joint_order",
                "feet",
                "root",
                "xacro_args",
                "package_paths",
                "lock",
            ]
        )
        assert compose(overrides=["+robot=solo"]).robot == {"name": "solo", **unset}
    for name in names:
        content = read_yaml(repository / "configs" / "robot" / f"{name}.yaml")
        assert content == {"defaults": ["_base", "_self_"], "name": name}


def test_the_survey_lists_every_file_and_name(repository):
    page = (repository / "docs" / "robot-survey.md").read_text()
    assert all(f"/{path.name} |" in page for path in example_robots().rglob("*.urdf"))
    for name, entry in CATALOGUE.items():
        if entry.source.endswith(".urdf"):
            assert (example_robots() / entry.source).is_file()
            assert f"`{name}`" in page


@pytest.mark.parametrize(("name", "group"), [("solo", "K4"), ("bolt", "C2"), ("mini_cheetah", "C2")])
def test_defaults_are_the_papers_groups(name, group, named):
    assert named(name).group.name == group


def test_a_subgroup_leaves_the_default_and_the_digest_alone(named):
    robot = named("solo", group="C2")
    assert robot.group.names == ("e", "left_right")
    assert (robot.default_symmetry.group.order, robot.full_symmetry.group.order) == (4, 8)
    assert robot.digest == named("solo").digest != named("bolt").digest
    assert named("mini_cheetah", group="K4").group.names == named("solo").group.names


def test_mistaken_arguments():
    with pytest.raises(ConfigError, match="Did you mean 'solo'"):
        load_robot("sollo")
    with pytest.raises(RobotError, match=r"absent\.urdf: No such file"):
        load_robot("absent.urdf")
    with pytest.raises(ConfigError, match="tolerance must be a positive number"):
        load_robot("solo", tolerance=float("nan"))
    with pytest.raises(SymmetryError, match=r"Unknown subgroup of C2 'K4'.*Rejected: front_back"):
        load_robot("go2", group="K4")


def test_a_failed_download_says_to_pass_the_file(monkeypatch):
    def offline(module):
        raise ConnectionError(module)

    monkeypatch.setattr(_catalogue, "import_module", offline)
    with pytest.raises(RobotError, match=r"atlas: could not download.*robot\.urdf=FILE"):
        load_robot("atlas")


@pytest.mark.parametrize(("name", "group"), [("atlas", "C2"), ("trifinger", "C3")])
def test_a_downloaded_robot(name, group, source, save, monkeypatch):
    module = type("Module", (), {"URDF_PATH": str(save(source(name)))})
    monkeypatch.setattr(_catalogue, "import_module", lambda _: module)
    assert load_robot(name).group.name == group


def test_the_cheetahs_feet_follow_the_formula_of_the_recordings(named):
    robot, q = named("mini_cheetah"), np.random.default_rng(0).normal(size=(9000, 12))
    assert robot.joints[:4] == ("RF_abduction", "RF_hip", "RF_knee", "LF_abduction")
    (a, b, c), s = q.reshape(-1, 4, 3).transpose(2, 0, 1), np.array([-1, 1, -1, 1])
    h, x = 0.209 * np.cos(b) + 0.195 * np.cos(b + c), 0.209 * np.sin(b) + 0.195 * np.sin(b + c)
    expected = [x, 0.066 * s * np.cos(a) + h * np.sin(a), 0.066 * s * np.sin(a) - h * np.cos(a)]
    np.testing.assert_allclose(robot.foot_kinematics(q, q)[0], np.stack(expected, axis=-1), atol=1e-12)
    assert robot.findings.residuals["left_right"].worst < 1e-14


@pytest.mark.parametrize("name", ["g1", "sliding"])
def test_feet_agree_with_pinocchio(name, source, build, load):
    text = build.radial(4, knee="prismatic") if name == "sliding" else source(name)
    robot, model = load(text), pin.buildModelFromXML(text)
    data, (q, dq) = model.createData(), np.random.default_rng(0).normal(size=(2, model.nv))
    pin.forwardKinematics(model, data, q, dq)
    positions, velocities = robot.foot_kinematics(q, dq)
    for k, frame in enumerate(model.getFrameId(link, pin.BODY) for link in robot.feet.values()):
        expected = pin.updateFramePlacement(model, data, frame).translation
        np.testing.assert_allclose(positions[k] + robot.leg_origins[k], expected, atol=1e-12)
        expected = pin.getFrameVelocity(model, data, frame, pin.LOCAL_WORLD_ALIGNED).linear
        np.testing.assert_allclose(velocities[k], expected, atol=1e-12)


def test_a_humanoid_has_two_legs_until_told_otherwise(source, load):
    robot = load(source("g1"))
    assert [robot.joints[joints[0]] for joints in robot.symmetry.legs.values()] == [
        "left_hip_pitch_joint",
        "right_hip_pitch_joint",
    ]
    hands = robot.with_feet({"R": "right_wrist_yaw_link", "L": "left_wrist_yaw_link"})
    assert robot.joints[hands.symmetry.legs["R"][0]] == "right_shoulder_pitch_joint"
    assert hands.symmetry.leg_permutations.tolist() == [[0, 1], [1, 0]]


@pytest.mark.parametrize(
    ("feet", "cause"),
    [
        ({"a": "RF_foot"}, "not among the legs"),
        ({"a": "RF_foot", "b": "LF_shank"}, "Choose matching links"),
        ({"a": "RF_toe"}, "Unknown link 'RF_toe'"),
        ({"a": "trunk"}, "No joint moves link 'trunk'"),
    ],
)
def test_feet_that_will_not_do(feet, cause, named):
    with pytest.raises((RobotError, SymmetryError), match=cause):
        named("mini_cheetah").with_feet(feet)


def test_arrays_of_the_wrong_shape(named):
    with pytest.raises(RobotError, match=r"one shape \[\.\.\., 12\]"):
        named("solo").centroidal_momentum(np.zeros((4, 6)), np.zeros((4, 6)))


def test_torch_is_not_imported():
    code = "import sys, sagittal.robots.picture; sys.exit('torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
