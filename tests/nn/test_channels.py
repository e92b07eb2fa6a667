import numpy as np
import pytest
import torch

from sagittal.errors import SymmetryError
from sagittal.nn import Concatenate, GroupPool, Split, check_equivariance, equivariance_error
from sagittal.symmetry import Representation, cyclic, regular, trivial


@pytest.mark.parametrize("axis", [1, -1])
def test_joining_and_splitting_are_exact_inverses(space, axis):
    parts = regular(space.group, 3), space
    tensors = tuple(torch.randn(2, 4, part.dim).movedim(-1, axis) for part in parts)
    join, split = Concatenate(*parts, axis=axis), Split(*parts, axis=axis)
    assert join.outputs.regular_copies == (5 if space.regular_copies else 0)
    assert check_equivariance(join, tensors, parts, join.outputs, axis=axis)
    torch.testing.assert_close(split(join(*tensors)), tensors)
    with pytest.raises(SymmetryError, match="channels"):
        join(*reversed(tensors))


@pytest.mark.parametrize("reduce", ["max", "mean"])
def test_pooling_is_invariant_and_has_gradients_at_zero(space, reduce):
    pool, x = GroupPool(space, reduce, axis=1), torch.randn(4, space.dim, 2).double()
    assert equivariance_error(pool, x, space, pool.outputs, axis=1) < 1e-14
    assert (pool(x).std(dim=0) > 0).all()
    assert torch.autograd.grad(pool(x.zero_().requires_grad_()).sum(), x)[0].isfinite().all()


def test_pooled_values_by_hand():
    vector = Representation.from_generators([np.diag([1, -1, 1])])
    space, x = regular(vector.group, 2) + vector, torch.tensor([1.0, -4, 3, -2, -5, -6, 7])
    assert GroupPool(space)(x).tolist() == [3, -2, -5, 6, 7]
    assert GroupPool(space, "mean")(x).tolist() == [2, -3, -5, 6, 7]
    assert torch.equal(GroupPool(trivial(cyclic(1), 7))(x), x)
