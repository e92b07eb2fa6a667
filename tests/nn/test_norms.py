import numpy as np
import pytest
import torch
from torch import nn

from sagittal.errors import SymmetryError
from sagittal.nn import BatchNorm, LayerNorm, equivariance_error, freeze
from sagittal.symmetry import Representation, cyclic, regular, trivial

PLAIN = [trivial(cyclic(1), 5), trivial(cyclic(1), 2) + trivial(cyclic(1), 3)]


def lopsided(*shape):
    return (torch.randn(shape) * torch.rand(shape[1:]) * 3 + torch.randn(shape[1:])).double()


@pytest.mark.parametrize(("kind", "steps"), [(BatchNorm, ()), (BatchNorm, (3,)), (LayerNorm, ())])
def test_exact_after_training_in_both_modes_and_frozen(space, train, kind, steps):
    layer, x = kind(space).double(), lopsided(16, space.dim, *steps)
    train(layer, lambda: layer(x))
    torch.testing.assert_close(freeze(layer)(x), layer(x))
    assert kind is LayerNorm or type(freeze(layer)) is nn.BatchNorm1d
    assert equivariance_error(layer, x, space, space, axis=1) < 1e-13
    assert equivariance_error(layer.train(), x, space, space, axis=1) < 1e-13


def test_batch_statistics_are_those_of_whole_orbits(space):
    x = lopsided(32, space.dim)
    orbit = torch.tensor(space.orbit(x.numpy())).flatten(0, 1)
    layer = BatchNorm(space, eps=1e-14).double()
    y = layer(x)
    torch.testing.assert_close(y, layer(orbit)[:32])
    assert layer(orbit).mean(dim=0).abs().max() < 1e-12
    assert y.square().mean().item() == pytest.approx(1)
    for _ in range(60):
        layer(orbit)
    torch.testing.assert_close(layer.eval()(x), y, rtol=0.02, atol=0.02)


@pytest.mark.parametrize("space", PLAIN)
@pytest.mark.parametrize(
    ("ours", "theirs", "options"),
    [
        (BatchNorm, nn.BatchNorm1d, {}),
        (BatchNorm, nn.BatchNorm1d, {"momentum": None, "eps": 0.1}),
        (BatchNorm, nn.BatchNorm1d, {"affine": False}),
        (BatchNorm, nn.BatchNorm1d, {"track_running_stats": False}),
        (LayerNorm, nn.LayerNorm, {}),
        (LayerNorm, nn.LayerNorm, {"bias": False, "eps": 0.1}),
    ],
)
def test_without_symmetry_they_train_as_pytorchs_do(space, ours, theirs, options):
    layers, x = [ours(space, **options).double(), theirs(5, **options).double()], lopsided(8, 5, 5)
    for layer in layers:
        for step in range(3):
            layer.zero_grad()
            layer((x + step).requires_grad_()).sin().sum().backward()
            for parameter in layer.parameters():
                parameter.data -= 0.01 * parameter.grad
    torch.testing.assert_close(*(layer.state_dict() for layer in layers))
    torch.testing.assert_close(*(layer(x) for layer in layers))
    torch.testing.assert_close(*(layer.eval()(x) for layer in layers))


def test_a_representation_with_nothing_invariant(train):
    flips = Representation.from_generators([-np.eye(2)])
    for layer in (BatchNorm(flips), LayerNorm(flips)):
        x = lopsided(8, 2).float()
        train(layer, lambda layer=layer, x=x: layer(x))
        torch.testing.assert_close(freeze(layer)(-x), -layer(x))


def test_channels_on_the_wrong_axis_are_refused():
    with pytest.raises(SymmetryError, match="4 channels on axis 1"):
        BatchNorm(regular(cyclic(2), 2))(torch.randn(3, 8, 4))
