import numpy as np
import pytest

import sagittal
from sagittal.errors import SymmetryError
from sagittal.symmetry import JointPositions, Layout, LegFlags, Symmetry, Vector, cyclic, decompose, regular


def test_components_add_up_are_orthogonal_and_move_with_the_signals(group):
    space = regular(group, 2)
    x = np.random.default_rng(0).normal(size=(3, 5, space.dim))
    found, moved = decompose(space, x), decompose(space, space.act(group.order - 1, x))
    np.testing.assert_allclose(sum(found.components.values()), x, atol=1e-12)
    np.testing.assert_allclose(found.components["symmetric"], space.orbit(x).mean(axis=0), atol=1e-12)
    for name, part in found.components.items():
        assert found.shares()[name] == pytest.approx(np.sum(part * x) / np.sum(x * x))
        assert decompose(space, part).shares()[name] == pytest.approx(1)
        np.testing.assert_allclose(moved.components[name], space.act(group.order - 1, part), atol=1e-12)


def test_a_turn_splits_as_the_fourier_transform_does():
    x = np.random.default_rng(0).normal(size=6)
    power = np.abs(np.fft.fft(x)) ** 2 / (6 * x @ x)
    expected = {
        "symmetric": power[0],
        "g1 odd": power[3],
        "g1 turns 60": 2 * power[1],
        "g1 turns 120": 2 * power[2],
    }
    assert decompose(regular(cyclic(6)), x).shares() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("phases", "name"),
    [
        ([0, 0, 0, 0], "symmetric"),
        ([0, 1, 0, 1], "left_right odd, front_back even"),
        ([0, 0, 1, 1], "left_right even, front_back odd"),
        ([0, 1, 1, 0], "left_right odd, front_back odd"),
    ],
    ids=["pronk", "pace", "bound", "trot"],
)
def test_each_gait_is_one_component(phases, name):
    layout = Layout(sagittal.load_robot("mini_cheetah", group="K4").symmetry, [LegFlags("z"), Vector("v")])
    heights = np.sin(np.pi * (np.arange(20)[:, None] / 10 + phases)) - 3
    found = decompose(layout, np.hstack([heights, np.zeros((20, 3))]), centred=True)
    assert found.shares("z")[name] == pytest.approx(1)
    assert found.shares("v")["symmetric"] == 1


def test_offsets_belong_to_the_symmetric_part():
    mirrors = [np.eye(3), np.diag([1, -1, 1])]
    hinge = Layout(
        Symmetry(cyclic(2), mirrors, ["a"], [[0], [0]], [[1], [-1]], [[0], [3]]), [JointPositions("q")]
    )
    found = decompose(hinge, [[2.0]])
    assert [part.item() for part in found.components.values()] == pytest.approx([1.5, 0.5])
    assert found.shares() == pytest.approx({"symmetric": 0, "g1 odd": 1})
    for x, cause in (([[np.nan]], "missing"), ([1, 2], "rows of 1"), (np.zeros((0, 1)), "rows of 1")):
        with pytest.raises(SymmetryError, match=cause):
            decompose(hinge, x)
