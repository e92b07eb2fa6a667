import numpy as np
import pytest

from sagittal.errors import ConfigError, SymmetryError
from sagittal.robots import load_robot

MIRROR = "sides:\n  mirror: [0, 1, 0]\n  joints:\n" + "".join(
    f"    L{end}_{joint}: [R{end}_{joint}, {sign}]\n"
    for end in "FH"
    for joint, sign in {"abduction": -1, "hip": 1, "knee": 1}.items()
)


def test_a_declared_mirror_equals_the_one_found(named, save):
    robot = load_robot("mini_cheetah", symmetry=save(MIRROR, ".yaml"))
    assert robot.group.names == ("e", "sides")
    assert robot.symmetry.joint_space == named("mini_cheetah").symmetry.joint_space
    assert list(robot.feet) == ["RF", "LF", "RH", "LH"]


def test_generators_are_closed_about_a_centre_that_is_found(build, save, disguise):
    text, changes = disguise(build.radial(3, chiral=True), shift=(0.2, 0.1, 0))
    rows = [
        (changes[f"{part}{k}"], changes[f"{part}{(k - 1) % 3}"])
        for part in ("yaw", "hip", "knee")
        for k in range(3)
    ]
    joints = ", ".join(f"{a[0]}: [{b[0]}, {a[1] * b[1]}]" for a, b in rows)
    declared = save(f"third: {{axis: [0, 0, 1], degrees: 120, joints: {{{joints}}}}}", ".yaml")
    robot = load_robot(save(text), symmetry=declared)
    assert robot.group.names == ("e", "third", "turn_240")
    np.testing.assert_allclose(robot.symmetry.centre, [0.2, 0.1, 0], atol=1e-9)


def test_a_wrong_sign_is_reported_by_joint(save):
    with pytest.raises(SymmetryError, match=r"the sign of LH_hip should be \+1, not -1") as caught:
        load_robot("mini_cheetah", symmetry=save(MIRROR.replace("RH_hip, 1", "RH_hip, -1"), ".yaml"))
    assert "knee" not in str(caught.value)
    assert "LF_hip" not in str(caught.value)


@pytest.mark.parametrize(
    ("old", "new", "error", "cause"),
    [
        ("RH_hip, 1", "RH_hip, 1, 0.5", SymmetryError, "axis of LH_knee"),
        ("[0, 1, 0]", "[1, 0, 0]", SymmetryError, "sides is not a symmetry"),
        ("RH_hip, 1", "RH_hipp, 1", ConfigError, "Did you mean 'RH_hip'"),
        ("RH_hip, 1", "RH_hip, 2", ConfigError, "sign of 'LH_hip' must be 1 or -1"),
        ("RH_hip, 1", "RF_hip, 1", ConfigError, "no joint takes the value of LH_hip"),
        ("[RH_hip, 1]", "RH_hip", ConfigError, r"needs \[source, sign\]"),
        ("[0, 1, 0]", "y", ConfigError, "needs 3 finite numbers"),
        ("mirror:", "miror:", ConfigError, "Did you mean 'mirror'"),
        (
            "mirror: [0, 1, 0]",
            "rotation: [[1, 0, 0], [0, 2, 0], [0, 0, 1]]",
            ConfigError,
            "not an orthogonal",
        ),
    ],
)
def test_other_mistakes(old, new, error, cause, save):
    with pytest.raises(error, match=cause):
        load_robot("mini_cheetah", symmetry=save(MIRROR.replace(old, new), ".yaml"))
