import json

import numpy as np
import pytest
import torch

from sagittal.errors import SymmetryError
from sagittal.symmetry import (
    JointPositions,
    JointValues,
    Layout,
    LegFlags,
    LegState,
    LegVectors,
    Pseudovector,
    Scalar,
    Symmetry,
    Vector,
    cyclic,
)

MIRROR = Symmetry(
    cyclic(2),
    [np.eye(3), np.diag([1, -1, 1])],
    [f"{leg}{k}" for leg in ("RF", "LF", "RH", "LH") for k in range(3)],
    [range(12), [3, 4, 5, 0, 1, 2, 9, 10, 11, 6, 7, 8]],
    [[1] * 12, [-1, 1, 1] * 4],
    np.zeros((2, 12)),
    {leg: range(3 * k, 3 * k + 3) for k, leg in enumerate(("RF", "LF", "RH", "LH"))},
)
C, S = -0.5, np.sqrt(0.75)
TURN = np.array([[C, -S, 0], [S, C, 0], [0, 0, 1]])
ZEROS = np.array([0.0, 0.4, -1.0])
ORDERS = [[0, 1, 2], [2, 0, 1], [1, 2, 0]]
TRIPOD = Symmetry(
    cyclic(3),
    [np.eye(3), TURN, TURN.T],
    "abc",
    ORDERS,
    np.ones((3, 3)),
    ZEROS - ZEROS[ORDERS],
    {"A": [0], "B": [1], "C": [2]},
)


def test_the_contact_input_moves_as_the_paper_says():
    fields = [
        JointPositions("q"),
        JointValues("qd"),
        Vector("acc"),
        Pseudovector("omega"),
        LegVectors("p"),
        LegVectors("v"),
    ]
    x = np.random.default_rng(0).normal(size=54)
    q, qd, acc, omega, p, v = np.split(x, [12, 24, 27, 30, 42])

    def swap(values, signs):
        return (values.reshape(4, 3)[[1, 0, 3, 2]] * signs).ravel()

    joints = [swap(values, [-1, 1, 1]) for values in (q, qd)]
    feet = [swap(values, [1, -1, 1]) for values in (p, v)]
    expected = np.concatenate([*joints, acc * [1, -1, 1], omega * [-1, 1, -1], *feet])
    np.testing.assert_array_equal(Layout(MIRROR, fields).transform(x, 1), expected)


def test_contact_states_follow_the_papers_table():
    moved = Layout(MIRROR, [LegState("state")]).transform(np.eye(16), 1).argmax(axis=1)
    assert moved.tolist() == [0, 2, 1, 3, 8, 10, 9, 11, 4, 6, 5, 7, 12, 14, 13, 15]


def test_states_and_flags_agree_under_a_rotation():
    flags = Layout(TRIPOD, [LegFlags("contact")]).orbit([1, 1, 0])
    states = Layout(TRIPOD, [LegState("state")]).orbit(np.eye(8)[0b110])
    assert (flags @ [4, 2, 1]).tolist() == states.argmax(axis=1).tolist() == [0b110, 0b011, 0b101]


def test_mirrored_legs():
    assert MIRROR.mirrored_legs == [["RF", "LF"], ["RH", "LH"]]
    assert TRIPOD.mirrored_legs == []


def test_joints_in_any_order():
    assert Layout(MIRROR, [JointValues("tau", ("LH0", "RF1", "RH0", "LF1"))]).transform(
        [1, 2, 3, 4], 1
    ).tolist() == [-3, 4, -1, 2]
    with pytest.raises(SymmetryError, match="pairs 'RF0' with 'LF0'"):
        Layout(MIRROR, [JointValues("tau", ("RF0",))])


def test_standardisation_is_over_whole_orbits_and_commutes():
    layout = Layout(TRIPOD, [JointPositions("q"), Vector("v"), LegVectors("f"), Scalar("constant")])
    x = np.random.default_rng(0).normal(1, np.arange(16)[::-1], size=(500, 16))
    mean, scale = layout.standardisation(x)
    orbit = layout.orbit(x)
    np.testing.assert_allclose(
        (orbit - mean) / scale, layout.representation.orbit((x - mean) / scale), atol=1e-12
    )
    np.testing.assert_allclose(mean, orbit.mean(axis=(0, 1)), atol=1e-12)
    np.testing.assert_allclose(scale[:6], orbit.std(axis=(0, 1))[:6])
    assert scale[-1] == 1


def test_tensors_and_plain_values():
    layout = Layout(TRIPOD, [JointPositions("q", ("c", "a", "b"), unit="rad"), Scalar("s", 2)])
    copy = Layout.from_dict(json.loads(json.dumps(layout.to_dict())))
    x = torch.randn(2, 4, 5, generator=torch.Generator().manual_seed(0))
    np.testing.assert_allclose(copy.orbit(x), layout.orbit(x.numpy()), atol=1e-6)
    assert (copy.channels, copy.units) == (["q_c", "q_a", "q_b", "s_0", "s_1"], ["rad"] * 3 + [""] * 2)
    with pytest.raises(SymmetryError, match=r"Expected 5 values .*q 3, s 2"):
        layout.orbit(np.zeros(4))


def test_offsets_that_do_not_compose_are_refused():
    with pytest.raises(SymmetryError, match="do not compose"):
        Symmetry(cyclic(2), MIRROR.rotations, ["yaw"], [[0], [0]], [[1], [1]], [[0], [np.pi]])
