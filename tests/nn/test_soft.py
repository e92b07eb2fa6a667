"""`soften`, on networks of every kind of layer."""

import pytest
import torch
from torch import nn

from sagittal.errors import SymmetryError
from sagittal.nn import (
    GRU,
    Activation,
    Attention,
    Conv1d,
    LayerNorm,
    Linear,
    Perceptron,
    Symmetrised,
    equivariance_error,
    freeze,
    parameter_groups,
    soft_parameters,
    soften,
)
from sagittal.symmetry import cyclic, regular, trivial


class Recurrent(nn.Module):
    def __init__(self, inputs, hidden):
        super().__init__()
        self.gru, self.head = GRU(inputs, hidden, bias=False), Linear(hidden, inputs)

    def forward(self, x):
        return self.head(self.gru(x)[0])


def perceptron(ends, hidden):
    middle = [Linear(hidden, hidden), Activation(hidden, "tanh")]
    return Perceptron(Linear(ends, hidden), Activation(hidden, "tanh"), *middle, Linear(hidden, ends))


def example(kind, vector):
    """A network from a space to itself, that space, a batch, and its channels' axis."""
    hidden, wide = regular(vector.group, 4), regular(vector.group, 64)
    if kind == "perceptron":
        return perceptron(vector, hidden), vector, torch.randn(8, 3), -1
    if kind == "blocks":
        return nn.Sequential(Linear(wide, wide), Linear(wide, wide)), wide, torch.randn(8, wide.dim), -1
    if kind == "convolution":
        layers = Conv1d(vector, hidden, 3, padding=1), Activation(hidden), Conv1d(hidden, vector, 3)
        return nn.Sequential(*layers), vector, torch.randn(8, 3, 5), 1
    if kind == "recurrent":
        network = Recurrent(vector, hidden)
    elif kind == "attention":
        network = nn.Sequential(
            Linear(vector, hidden), LayerNorm(hidden), Attention(hidden, 2), Linear(hidden, vector)
        )
    else:
        network = Symmetrised(nn.Sequential(nn.Linear(3, 8), nn.Tanh(), nn.Linear(8, 3)), vector, vector)
    return network, vector, torch.randn(8, 5, 3), -1


@pytest.mark.parametrize(
    "kind", ["perceptron", "blocks", "convolution", "recurrent", "attention", "symmetrised"]
)
def test_a_soft_network_starts_equivariant_can_leave_that_and_freezes_to_the_same_function(kind, vector):
    network, space, x, axis = example(kind, vector)
    network, x = network.double(), x.double()
    soft = soften(network)
    torch.testing.assert_close(soft(x), network(x), rtol=0, atol=1e-13)
    assert not soft_parameters(network)

    soft(x).square().sum().backward()
    for parameter in soft_parameters(soft):
        assert parameter.dtype == torch.float64
        assert parameter.grad.any()
        nn.init.normal_(parameter, std=0.2)
    frozen = freeze(soft)
    torch.testing.assert_close(frozen(x), soft(x))
    assert equivariance_error(frozen, x, space, space, axis=axis) > 0.01
    assert bool(soft_parameters(frozen)) == (kind == "symmetrised")  # which has no weight to fold them into


def test_a_sensors_gain_and_zero_are_learned_with_the_weights_held(vector):
    network = perceptron(vector, regular(vector.group, 4)).requires_grad_(False)
    x = torch.randn(256, 3)
    readings = x * torch.tensor([1.3, 1, 1]) + torch.tensor([0, 0.2, 0])
    soft, targets = soften(network), network(x)
    optimiser = torch.optim.AdamW(parameter_groups(soft), 0.02)
    for _ in range(100):
        optimiser.zero_grad()
        nn.functional.mse_loss(soft(readings), targets).backward()
        optimiser.step()
    assert (soft(readings) - targets).norm() < 0.15 * (network(readings) - targets).norm()


def test_softness_divides_the_decay_of_the_soft_parameters_alone(vector):
    network = perceptron(vector, regular(vector.group, 2))
    kept = []
    for softness in (1, 4):
        soft = soften(network, softness)
        for parameter in soft.parameters():
            parameter.grad = torch.zeros_like(nn.init.ones_(parameter))
        torch.optim.AdamW(parameter_groups(soft), lr=1, weight_decay=0).step()
        changed = {name for name, parameter in soft.named_parameters() if (parameter != 1).any()}
        assert changed == set(dict(soft.named_parameters())) - set(dict(network.named_parameters()))
        kept.append(soft_parameters(soft)[0][0].item())
    assert 1 - kept[0] == pytest.approx(4 * (1 - kept[1]), rel=1e-4)


def test_softening_again_keeps_what_was_learned(vector):
    soft, x = soften(Linear(vector, vector)), torch.randn(4, 3)
    for parameter in soft_parameters(soft):
        nn.init.normal_(parameter)
    assert torch.equal(soften(soft, 2)(x), soft(x))


def test_what_cannot_be_softened_is_refused(vector):
    plain = trivial(cyclic(1), 3)
    for network in (nn.Linear(3, 3), Linear(plain, plain)):
        with pytest.raises(SymmetryError, match="no equivariant layer"):
            soften(network)
    for softness in (0, -1, float("nan")):
        with pytest.raises(SymmetryError, match="above 0"):
            soften(Linear(vector, vector), softness)
