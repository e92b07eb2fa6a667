import numpy as np
import pytest
import scipy.stats
import torch
from torch.nn import functional

from sagittal.nn import Augmentation, Dropout, MaxPool, WindowNorm, equivariance_error
from sagittal.symmetry import JointPositions, Layout, Symmetry, cyclic, regular


def test_each_sample_gets_its_own_element_for_inputs_and_targets_alike(vector):
    order = vector.group.order
    x, marker = torch.randn(600, 5, 3), torch.eye(order)[:1].expand(600, -1)
    moved, elements = Augmentation(vector, regular(vector.group))(x, marker)
    elements = elements.argmax(dim=1)
    assert scipy.stats.chisquare(np.bincount(elements.numpy(), minlength=order)).pvalue > 0.001
    np.testing.assert_allclose(moved, vector.orbit(x.numpy())[elements.numpy(), range(600)], atol=1e-5)


def test_augmentation_applies_offsets_and_rests_in_eval_mode():
    hinge = Symmetry(
        cyclic(2), [np.eye(3), np.diag([1, -1, 1])], ["hinge"], [[0], [0]], [[1], [-1]], [[0], [3]]
    )
    augment = Augmentation(Layout(hinge, [JointPositions("q")]))
    for x in (torch.ones(64, 1), torch.ones(64, 4, 1)):
        assert augment.train()(x)[0].unique().tolist() == [1, 2]
        assert augment.eval()(x)[0] is x


def test_window_norm_is_a_z_score_and_a_constant_channel_is_zero():
    x = torch.randn(4, 150, 2) * 3 + 5
    x[0, :, 1] = 9.81
    z = WindowNorm(regular(cyclic(2)))(x)
    assert (z[0, :, 1] == 0).all()
    np.testing.assert_allclose(z[1:], scipy.stats.zscore(x[1:].numpy(), axis=1), atol=1e-5)


def test_window_norm_commutes_with_rotations(vector):
    x = torch.randn(4, 50, 3) * torch.tensor([1, 5, 0.1])
    assert equivariance_error(WindowNorm(vector), x, vector, vector) < 1e-6


@pytest.mark.parametrize("p", [0.5, 0.25, 0.1])
def test_dropout_drops_its_share_at_every_position(p):
    layer, x = Dropout(p), torch.ones(20000, 8)
    y = layer(x)
    assert y.unique().tolist() == pytest.approx([0, 1 / (1 - p)])
    np.testing.assert_allclose((y == 0).float().mean(dim=0), p, atol=0.015)
    assert torch.equal(layer.eval()(x), x)


@pytest.mark.parametrize("length", [10, 11])
def test_max_pool_equals_pytorch_with_ties(length):
    x = torch.randn(3, 4, length).relu().requires_grad_()
    ours, reference = MaxPool()(x), functional.max_pool1d(x, 2)
    upstream = torch.randn_like(reference)
    assert torch.equal(ours, reference)
    assert torch.equal(*(torch.autograd.grad(y, x, upstream)[0] for y in (ours, reference)))
