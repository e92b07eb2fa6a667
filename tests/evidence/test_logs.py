"""Declared types against made-up and real logs."""

import numpy as np
import pytest
import scipy.io

from sagittal.evidence import check_types
from sagittal.robots import load_robot
from sagittal.symmetry import (
    JointMagnitudes,
    JointPositions,
    JointValues,
    Layout,
    LegFlags,
    LegVectors,
    PlanarVelocity,
    Pseudovector,
    Scalar,
    Vector,
)

RIGHT = [JointPositions("q"), JointValues("tau"), Pseudovector("w"), Vector("f"), JointMagnitudes("heat")]
REAL = {
    "q": JointPositions,
    "qd": JointValues,
    "tau": JointValues,
    "imu_acc": Vector,
    "imu_omega": Pseudovector,
    "v": LegVectors,
    "force": LegFlags,
    "base_velocity": Vector,
}


@pytest.fixture(scope="module")
def symmetry():
    return load_robot("mini_cheetah").symmetry


@pytest.fixture(scope="module")
def rows(symmetry):
    """Strongly correlated independent rows, each moved by a random element."""
    random, layout = np.random.default_rng(0), Layout(symmetry, RIGHT)
    plain = random.normal(size=(3000, 3)) @ random.normal(size=(3, layout.dim))
    plain += 0.3 * random.normal(size=plain.shape)
    moved = layout.orbit(plain)[random.integers(2, size=len(plain)), np.arange(len(plain))]
    return {name: moved[:, channels] for name, channels in layout.slices.items()}


def declared(symmetry, *wrong):
    return Layout(symmetry, ({field.name: field for field in (*RIGHT, *wrong)}).values())


def advice(report):
    return {line.partition(":")[0]: line.split("`")[1] for line in report.findings}


def test_right_types_pass_without_a_word(symmetry, rows):
    report = check_types(declared(symmetry), [rows])
    assert (report.findings, report.untested) == ([], [])


@pytest.mark.parametrize(
    ("wrong", "right"),
    [
        ([JointMagnitudes("tau")], {"tau": "joint_values"}),
        ([Scalar("tau", 12)], {"tau": "joint_values"}),
        ([LegVectors("tau")], {"tau": "joint_values"}),
        ([PlanarVelocity("f")], {"f": "vector"}),
        ([Vector("w"), JointValues("heat")], {"w": "pseudovector", "heat": "joint_magnitudes"}),
    ],
)
def test_the_type_that_fits_is_named(symmetry, rows, wrong, right):
    assert advice(check_types(declared(symmetry, *wrong), [rows])) == right


def test_only_declared_fields_are_tested(symmetry, rows):
    layout = declared(symmetry, Vector("w"), JointMagnitudes("tau"))
    assert advice(check_types(layout, [rows], ["tau"])) == {"tau": "joint_values"}


def test_noise_and_few_rows_cannot_tell(symmetry, rows):
    noise = np.random.default_rng(1).normal(size=(3000, 3))
    report = check_types(declared(symmetry), [rows | {"w": noise}], ["w"])
    assert report.ok
    assert "cannot tell" in report.untested[0]
    report = check_types(declared(symmetry, Vector("w")), [{name: v[:50] for name, v in rows.items()}])
    assert report.ok
    assert "49 rows cannot tell" in report.untested[0]


def test_a_steady_turn_is_no_wrong_type(symmetry, rows):
    command = np.random.default_rng(2).normal(size=(3000, 3)) * 0.1 + [1, 0, 0.8]
    layout = Layout(symmetry, [*RIGHT, PlanarVelocity("command")])
    assert check_types(layout, [rows | {"command": command}]).ok


def test_rows_that_are_not_finite_and_empty_stretches_are_passed_over(symmetry, rows):
    holed = rows["q"].copy()
    holed[::7, 2] = np.inf
    stretches = [{name: values[:0] for name, values in rows.items()}, rows | {"q": holed}]
    assert advice(check_types(declared(symmetry, Vector("w")), stretches)) == {"w": "pseudovector"}


def real_log(path):
    values = scipy.io.loadmat(path) if path.suffix == ".mat" else dict(np.load(path))
    if "tau_est" in values:
        values["tau"] = values["tau_est"]
    if path.parent.name == "go2":  # from Unitree's order to the catalogue's
        order = [3, 4, 5, 0, 1, 2, 9, 10, 11, 6, 7, 8]
        values |= {name: values[name][:, order] for name in ("q", "qd", "tau")}
    return {name: values[name][:: 1 + len(values["q"]) // 5000] for name in REAL if name in values}


@pytest.mark.parametrize(
    ("robot", "pattern"),
    [
        ("mini_cheetah", "mini_cheetah_excerpt/*.mat"),
        ("go2", "go2/*.npz"),
        ("go2", "smooth_trot/*.npz"),
        ("go1", "sensor_labels/go1/*.npz"),
        ("a1", "sensor_labels/a1/*.npz"),
    ],
)
def test_no_real_gait_is_taken_for_a_wrong_type(reference, robot, pattern):
    symmetry = load_robot(robot).symmetry
    logs = [real_log(path) for path in sorted((reference / "data").glob(pattern))]
    layout = Layout(symmetry, [REAL[name](name) for name in logs[0]])
    assert [check_types(layout, [log]).findings for log in logs] == [[]] * len(logs)


@pytest.mark.parametrize(("robot", "pattern"), [("mini_cheetah", "mini*/*.mat"), ("go2", "go2/*.npz")])
def test_real_torques_declared_as_unsigned(reference, robot, pattern):
    logs = [real_log(path) for path in sorted((reference / "data").glob(pattern))]
    layout = Layout(
        load_robot(robot).symmetry, [JointPositions("q"), JointValues("qd"), JointMagnitudes("tau")]
    )
    assert advice(check_types(layout, logs, ["tau"])) == {"tau": "joint_values"}
