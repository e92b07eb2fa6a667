import json

import mujoco
import numpy as np
import pytest

from sagittal.cli.symmetry import main
from sagittal.errors import ConfigError
from sagittal.robots import load_robot


def test_the_files_order_is_that_of_qpos(cases):
    path = cases / "mjcf_joint_order.xml"
    robot, model = load_robot(path, joint_order="file"), mujoco.MjModel.from_xml_path(str(path))
    assert robot.joints == tuple(model.joint(j).name for j in range(1, model.njnt))
    assert robot.symmetry.permutations[1].tolist() == [2, 3, 0, 1, 4]
    assert load_robot(path).joints[0] == "a_neck"


def test_a_urdf_that_mujoco_would_reorder_says_so(cases, save):
    lines = (cases / "upside_down_k4.urdf").read_text().splitlines()
    knees = [line for line in lines if '_knee"' in line]
    moved = [line for line in lines[:-1] if line not in knees] + knees + lines[-1:]
    for text, same in (("\n".join(lines), True), ("\n".join(moved), False)):
        robot, model = load_robot(save(text), joint_order="file"), mujoco.MjModel.from_xml_string(text)
        assert (robot.joints == tuple(model.joint(j).name for j in range(8))) == same
        assert any("depth first" in notice for notice in robot.notices) != same


def test_the_command_says_when_the_orders_differ(cases, capsys):
    path = str(cases / "mjcf_joint_order.xml")
    main([path])
    assert "--joint-order file" in capsys.readouterr().out
    main([path, "--joint-order", "file"])
    assert "--joint-order" not in capsys.readouterr().out
    main([path, "--json", "--joint-order", "right_knee,a_neck,left_hip,left_knee,right_hip"])
    assert json.loads(capsys.readouterr().out)["elements"][1]["permutation"] == [3, 1, 4, 0, 2]


def test_another_order_changes_nothing_but_the_columns(named):
    usual, rng = named("go2"), np.random.default_rng(0)
    columns, (q, dq) = rng.permutation(12), rng.normal(size=(2, 12))
    other = load_robot("go2", joint_order=[usual.joints[k] for k in columns])
    assert list(other.feet.items()) == list(usual.feet.items())
    np.testing.assert_array_equal(other.position_limits, usual.position_limits[columns])
    for method in ("foot_kinematics", "centroidal_momentum"):
        np.testing.assert_allclose(
            getattr(other, method)(q[columns], dq[columns]), getattr(usual, method)(q, dq)
        )
    orbit = usual.symmetry.joint_space.orbit(q)
    np.testing.assert_array_equal(other.symmetry.joint_space.orbit(q[columns]), orbit[:, columns])
    mine, theirs = other.findings.rejected[0].element, usual.findings.rejected[0].element
    np.testing.assert_array_equal(mine.act(q[columns]), theirs.act(q)[columns])


@pytest.mark.parametrize(
    ("order", "cause"),
    [
        ("qpos", "'file' or a list"),
        (3, "'file' or a list"),
        ([], "lacks a_neck"),
        (["left_hip", "left_hip"], "'left_hip' 2 times"),
        (["left_hipp"], "Did you mean 'left_hip'"),
    ],
)
def test_orders_that_will_not_do(order, cause, cases):
    with pytest.raises(ConfigError, match=cause):
        load_robot(cases / "mjcf_joint_order.xml", joint_order=order)


def test_upright_keeps_gravity_and_other_groups_say_if_they_do_not(cases, named):
    path = cases / "upside_down_k4.urdf"
    upright, four = load_robot(path, group="upright"), load_robot(path, group="K4")
    assert upright.group.names == ("e", "left_right")
    assert not any("robot over" in notice for notice in upright.notices)
    assert four.group.order == 4
    assert "2 of the 4 elements of K4 turn the robot over" in four.notices[0]
    assert named("solo", group="upright").group.names == named("solo").group.names
