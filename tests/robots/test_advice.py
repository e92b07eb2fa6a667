"""Advice is spelled for the command that gives it, and following it works."""

import json
import re
import shlex

import pytest

from sagittal.cli import data, symmetry
from sagittal.datamodules.simulator import quadrupeds
from sagittal.experiments.runs import build_robot
from sagittal.experiments.settings import compose


@pytest.fixture
def simulate(monkeypatch, tmp_path, capsys):
    """The command, up to where the robot would start to walk: its output, and the robots that got so far."""
    robots = []

    def recordings(robot, seed, rate):
        robots.append(quadrupeds.Quadruped.of(robot).robot)
        return tmp_path

    monkeypatch.setattr(quadrupeds, "quadruped_recordings", recordings)
    monkeypatch.setattr(quadrupeds, "survivors", lambda folder: {})

    def run(path, *flags):
        data.main(["simulate", "--robot", str(path), *flags])
        return capsys.readouterr().out, robots[-1]

    return run


def trained_robot(output):
    return build_robot(compose(shlex.split(output.partition("sagittal-train ")[2])))


@pytest.mark.parametrize("name", ["no_freejoint.xml", "needs_arg.urdf.xacro"])
def test_following_the_advice_of_simulate_works(name, cases, simulate, capsys):
    with pytest.raises(SystemExit):
        simulate(cases / name)
    flags = re.search(r"(--.*)\.$", capsys.readouterr().err)[1].replace("VALUE", "false")
    output, robot = simulate(cases / name, *shlex.split(flags))
    assert not robot.fixed_base
    assert (trained_robot(output).digest, trained_robot(output).fixed_base) == (robot.digest, False)


def test_simulate_takes_feet_either_way_and_hands_every_option_to_training(cases, simulate):
    feet = [f"{end}_{side}_shank:tip" for end in ("front", "rear") for side in ("right", "left")]
    for words in (feet, [",".join(feet)]):
        flags = ["--feet", *words, "--tolerance", "1e-3", "--joint-order", "file", "--group", "C1"]
        output, robot = simulate(cases / "mesh_shank.urdf", *flags)
        again = trained_robot(output)
        assert list(again.feet.values()) == list(robot.feet.values()) == feet
        assert (again.joints, again.tolerance, again.group.name) == (robot.joints, 1e-3, "C1")


@pytest.mark.parametrize(
    ("name", "flag"), [("one_finger_vetoes", "--lock"), ("twisted_front_back", "--group")]
)
def test_following_the_advice_of_symmetry_works(name, flag, cases, capsys):
    symmetry.main([str(cases / f"{name}.urdf")])
    flags = re.search(rf"({flag} \S+ )+", capsys.readouterr().out)[0]
    symmetry.main([str(cases / f"{name}.urdf"), "--json", *shlex.split(flags)])
    assert json.loads(capsys.readouterr().out)["group"] == "C2"


def test_training_takes_lock_and_soles(cases):
    words = [f"robot.urdf={cases / 'one_finger_vetoes.urdf'}", "robot.lock=[*finger*]", "robot.feet=soles"]
    robot = build_robot(compose(["model=emlp", *words]))
    assert (robot.group.name, list(robot.feet.values())) == ("C2", ["left_foot:sole", "right_foot:sole"])
    assert robot.option("fixed_base", False) == "robot.fixed_base=false"
