import json
import shutil

import pytest

from sagittal.cli.symmetry import main
from sagittal.errors import ConfigError, RobotError
from sagittal.robots import load_robot
from sagittal.robots.descriptions import _xacro

TOP = '<robot name="biped" xmlns:xacro="http://www.ros.org/wiki/xacro">{}</robot>'
BIPED = """<xacro:arg name="length" default="0.3"/><xacro:arg name="limp" default="false"/>
<xacro:include filename="mass.xacro"/><xacro:include filename="$(find legs)/urdf/leg.xacro"/>
<link name="trunk"><xacro:weigh kg="5" at="0.05 0 0.1"/>
  <visual><geometry><mesh filename="$(find art)/trunk.stl"/></geometry></visual></link>
<xacro:leg side="left" y="1" kg="1"/>
<xacro:leg side="right" y="-1" kg="${3 if xacro.arg('limp') == 'true' else 1}"/>"""
MASS = """<xacro:macro name="weigh" params="kg at"><inertial><origin xyz="${at}"/><mass value="${kg}"/>
<inertia ixx="0.01" iyy="0.02" izz="0.025"/></inertial></xacro:macro>"""
LEG = """<xacro:macro name="leg" params="side y kg">
<link name="${side}"><xacro:weigh kg="${kg}" at="0 0 -0.1"/></link>
<joint name="${side}" type="revolute"><parent link="trunk"/><child link="${side}"/><axis xyz="0 1 0"/>
  <origin xyz="0 ${y * 0.1} 0"/><limit lower="-1" upper="${pi / 8}"/></joint>
<link name="${side}_foot"/><joint name="${side}_end" type="fixed"><parent link="${side}"/>
  <child link="${side}_foot"/><origin xyz="0 0 -$(arg length)"/></joint></xacro:macro>"""


@pytest.fixture
def biped(tmp_path):
    """A workspace of two packages, whose folders are not named after them."""
    files = {
        "ws/src/main/urdf/biped.urdf.xacro": TOP.format(BIPED),
        "ws/src/main/urdf/mass.xacro": TOP.format(MASS),
        "ws/src/main/package.xml": "<package><name>biped</name></package>",
        "ws/src/vendor/legs-1.0/urdf/leg.xacro": TOP.format(LEG),
        "ws/src/vendor/legs-1.0/package.xml": "<package><name>legs</name></package>",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    return tmp_path / next(iter(files))


def test_packages_are_found_around_the_file_or_where_the_user_says(biped, tmp_path):
    robot = load_robot(biped)
    assert (robot.name, robot.group.name, robot.notices) == ("biped", "C2", [])
    assert robot.foot_kinematics([0, 0], [0, 0])[0].tolist() == [[0, 0, -0.3]] * 2
    elsewhere = tmp_path / "a" / "b"
    shutil.move(tmp_path / "ws/src/vendor", elsewhere)
    with pytest.raises(RobotError, match=r"package 'legs', which holds urdf/leg\.xacro, .* package_paths"):
        load_robot(biped)
    for paths in (elsewhere, {"legs": elsewhere / "legs-1.0"}):
        assert load_robot(biped, package_paths=paths).digest == robot.digest


def test_a_renamed_folder_without_a_manifest_is_taken_with_a_notice(biped, tmp_path):
    shutil.move(tmp_path / "ws/src/vendor/legs-1.0/urdf/leg.xacro", biped.parent)
    shutil.rmtree(tmp_path / "ws/src/vendor")
    assert load_robot(biped).notices == ["No package is called legs, so the folder main was taken for it."]


def test_a_declared_encoding_is_heeded(biped):
    text = '<?xml version="1.0" encoding="windows-1252"?>' + biped.read_text().replace("left", "côté")
    biped.write_bytes(text.encode("cp1252"))
    assert load_robot(biped).joints == ("côté", "right")


def test_arguments(biped, capsys):
    longer = load_robot(biped, xacro_args={"length": 0.5})
    assert longer.foot_kinematics([0, 0], [0, 0])[0][0, 2] == -0.5
    limping = load_robot(biped, xacro_args={"limp": True})
    assert (limping.group.name, limping.digest == longer.digest) == ("C1", False)
    main([str(biped), "--json", "--xacro-arg", "limp:=true", "--package-path", f"art={biped.parent}"])
    assert json.loads(capsys.readouterr().out)["group"] == "C1"
    with pytest.raises(ConfigError, match="Did you mean 'length'"):
        load_robot(biped, xacro_args={"lenght": 0.5})
    with pytest.raises(ConfigError, match="no xacro to expand"):
        load_robot("solo", xacro_args={"length": 0.5})
    with pytest.raises(ConfigError, match="is not a folder"):
        load_robot(biped, package_paths=[biped])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (
            '<xacro:arg name="length" default="0.3"/>',
            "",
            "Undefined substitution argument length.*xacro_args",
        ),
        ('kg="5"', 'kg="${open(0)}"', "'open' is not defined"),
        ('kg="5"', 'kg="${(1).__class__}"', "invalid name"),
        ('<xacro:leg side="left"', '<leg side="left"', "<leg> lacks its prefix"),
    ],
)
def test_a_file_that_does_not_expand(old, new, cause, biped):
    biped.write_text(biped.read_text().replace(old, new))
    with pytest.raises(RobotError, match=cause):
        load_robot(biped)


def test_a_file_of_macros_and_one_that_takes_too_long(biped, monkeypatch):
    with pytest.raises(RobotError, match="makes no <link>"):
        load_robot(biped.with_name("mass.xacro"))
    monkeypatch.setattr(_xacro, "_SECONDS", 0.001)
    with pytest.raises(RobotError, match="still running"):
        load_robot(biped)
