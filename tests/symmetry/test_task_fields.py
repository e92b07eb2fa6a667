import json

import numpy as np
import pytest
import torch
from scipy.spatial.transform import Rotation

from sagittal.errors import SymmetryError
from sagittal.symmetry import (
    GaitClock,
    History,
    JointMagnitudes,
    JointOffsets,
    JointPositions,
    JointValues,
    Layout,
    LegPhases,
    PlanarVector,
    PlanarVelocity,
    Pseudovector,
    RollPitchYaw,
    Scalar,
    Symmetry,
    Vector,
    YawRate,
    cyclic,
    klein_four,
)

LEGS = {"RF": [0], "LF": [1], "RH": [2], "LH": [3]}
SWAPS = [[0, 1, 2, 3], [1, 0, 3, 2], [2, 3, 0, 1], [3, 2, 1, 0]]
MIRRORS = [np.diag(signs) for signs in ([1, 1, 1], [1, -1, 1], [-1, 1, 1], [-1, -1, 1])]
K4 = Symmetry(
    klein_four(), MIRRORS, "abcd", SWAPS, np.repeat([[1], [1], [-1], [-1]], 4, 1), np.zeros((4, 4)), LEGS
)


def turns(n, axis="z"):
    orders = np.array([np.roll(range(n), k) for k in range(n)])
    rotations = Rotation.from_euler(axis, 2 * np.pi * np.arange(n)[:, None] / n).as_matrix()
    zeros, names = np.linspace(0, 1, n), "abcd"[:n]
    legs = {name.upper(): [k] for k, name in enumerate(names)}
    return Symmetry(cyclic(n), rotations, names, orders, np.ones((n, n)), zeros - zeros[orders], legs)


@pytest.mark.parametrize("symmetry", [K4, turns(3)])
def test_a_command_moves_as_the_velocities_that_follow_it(symmetry):
    twist = Layout(symmetry, [Vector("v"), Pseudovector("w")]).orbit([1, 2, 0, 0, 0, 3])[:, [0, 1, 5]]
    np.testing.assert_allclose(Layout(symmetry, [PlanarVelocity("c")]).orbit([1, 2, 3]), twist)
    pieces = Layout(symmetry, [YawRate("yaw"), PlanarVector("xy")]).orbit([3, 1, 2])
    np.testing.assert_allclose(pieces[:, [1, 2, 0]], twist)
    with pytest.raises(SymmetryError, match="g1 tilts"):
        Layout(turns(4, "x"), [PlanarVelocity("c")])


def test_euler_angles_follow_the_rotation_matrix():
    angles = np.random.default_rng(0).uniform(-1.5, 1.5, (20, 3)) * [2, 1, 2]
    for moved, mirror in zip(Layout(K4, [RollPitchYaw("rpy")]).orbit(angles), MIRRORS, strict=True):
        expected = Rotation.from_matrix(mirror @ Rotation.from_euler("xyz", angles).as_matrix() @ mirror)
        np.testing.assert_allclose(moved, expected.as_euler("xyz"), atol=1e-9)
    with pytest.raises(SymmetryError, match="not move linearly under g1"):
        Layout(turns(4), [RollPitchYaw("rpy")])


@pytest.mark.parametrize(("symmetry", "pose"), [(K4, [1, 1, -1, -1]), (turns(3), [0.2, 0.7, 1.2])])
def test_offsets_are_positions_less_a_pose_that_the_group_keeps(symmetry, pose):
    q = np.random.default_rng(0).normal(size=len(pose))
    expected = Layout(symmetry, [JointPositions("q")]).orbit(q) - pose
    np.testing.assert_allclose(Layout(symmetry, [JointOffsets("q", default=pose)]).orbit(q - pose), expected)
    with pytest.raises(SymmetryError, match=r"does not keep the default pose: it puts a at .* also moves b"):
        Layout(symmetry, [JointOffsets("q", default=np.ones(len(pose)))])


def test_a_whole_turn_is_the_same_pose_and_gains_keep_their_sign():
    Layout(K4, [JointOffsets("q", default=[np.pi] * 4)])
    assert Layout(K4, [JointMagnitudes("kp")]).transform([1, 2, 3, 4], 2).tolist() == [3, 4, 1, 2]


@pytest.mark.parametrize(
    ("symmetry", "phases"), [(K4, [0, 0.5, 0.5, 0]), (K4, [0, 0, 0.5, 0.5]), (turns(3), [0, 1 / 3, 2 / 3])]
)
def test_a_moved_clock_gives_each_leg_the_phase_of_the_leg_that_it_replaces(symmetry, phases):
    def own(clock):
        angles = clock + 2 * np.pi * np.array(phases)
        return np.concatenate([np.cos(angles), np.sin(angles)])

    clocks = Layout(symmetry, [GaitClock("t", phases)]).orbit([np.sin(0.7), np.cos(0.7)])
    expected = Layout(symmetry, [LegPhases("p")]).orbit(own(0.7))
    np.testing.assert_allclose([own(np.arctan2(*clock)) for clock in clocks], expected, atol=1e-12)


def test_phases_by_leg_and_a_gait_that_no_clock_mirrors():
    layout = Layout(K4, [LegPhases("p", ("sin", "cos"), by_leg=True)])
    assert layout.transform(np.arange(8), 1).tolist() == [2, 3, 0, 1, 6, 7, 4, 5]
    assert layout.channels[:3] == ["p_sin_RF", "p_cos_RF", "p_sin_LF"]
    with pytest.raises(SymmetryError, match="g2 turns this gait into another"):
        Layout(K4, [GaitClock("t", [0, 0.5, 0.75, 0.25])])


def test_history_by_frame_and_by_term():
    symmetry, fields = turns(3), [Vector("v"), JointPositions("q")]
    frames = np.random.default_rng(0).normal(size=(4, 6))
    expected = Layout(symmetry, fields).transform(frames, 1)
    by_frame = Layout(symmetry, [History("past", fields, 4)])
    by_frame = Layout.from_dict(json.loads(json.dumps(by_frame.to_dict())))
    np.testing.assert_allclose(by_frame.transform(frames.ravel(), 1), expected.ravel())
    by_term = Layout(symmetry, [History(field.name, [field], 4) for field in fields])
    np.testing.assert_allclose(
        by_term.transform(np.ravel(np.hsplit(frames, 2)), 1), np.ravel(np.hsplit(expected, 2))
    )


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_signed_permutations_give_the_bits_of_the_dense_product(dtype):
    layout = Layout(K4, [JointValues("qd"), Pseudovector("w"), Scalar("s", 2)])
    x = np.random.default_rng(0).normal(size=(5000, 9)).astype(dtype)
    x[::2, ::2], x[1] = 0.0, -0.0
    dense = x @ layout.representation.matrices().mT.astype(dtype) + dtype(0)
    assert layout.orbit(x).tobytes() == layout.orbit(torch.from_numpy(x)).numpy().tobytes() == dense.tobytes()
    assert layout.representation.orbit(x).tobytes() == dense.astype(np.float64).tobytes()


@pytest.mark.parametrize("bad", [np.inf, np.nan])
@pytest.mark.parametrize("symmetry", [K4, turns(3), turns(4)])
def test_a_value_that_is_not_finite_reaches_only_the_channels_that_depend_on_it(symmetry, bad):
    layout = Layout(symmetry, [Vector("v"), JointPositions("q"), Scalar("s")])
    clean = np.random.default_rng(0).normal(size=(9, layout.dim))
    x = clean.copy()
    x[0, 0] = x[1, 3] = bad
    reached = (np.abs(layout.representation.matrices()) > 1e-9) @ ~np.isfinite(x).T
    for moved in (layout.orbit(x), layout.orbit(torch.tensor(x)).numpy(), layout.representation.orbit(x)):
        np.testing.assert_array_equal(~np.isfinite(moved), reached.transpose(0, 2, 1))
        assert np.isnan(moved).any() == np.isnan(bad)
    with np.errstate(invalid="ignore"):
        statistics = np.array(layout.standardisation(x))
    np.testing.assert_allclose(statistics[:, [2, -1]], np.array(layout.standardisation(clean))[:, [2, -1]])


def test_gradients_pass_through_an_orbit():
    layout = Layout(turns(3), [Vector("v"), JointPositions("q")])
    assert torch.autograd.gradcheck(layout.orbit, torch.ones(2, 6, dtype=torch.float64, requires_grad=True))
    assert layout.orbit(np.zeros((0, 6))).shape == tuple(layout.orbit(torch.zeros(0, 6)).shape) == (3, 0, 6)
