"""Mistakes that would give a wrong network in silence."""

import copy
import io
from functools import partial

import numpy as np
import pytest
import torch
from torch import nn

from sagittal.errors import SymmetryError
from sagittal.nn import (
    GRU,
    Activation,
    BatchNorm,
    Conv1d,
    Dropout,
    LayerNorm,
    Linear,
    Perceptron,
    Sequential,
    Symmetrised,
    equivariance_error,
    initialise,
)
from sagittal.symmetry import Representation, cyclic, regular, trivial

VECTOR, PSEUDOVECTOR = (Representation.from_generators([s * np.diag([1, -1, 1])]) for s in (1, -1))
ALONG_X = Representation.from_generators([np.diag([-1, 1, 1])])


def test_symmetric_writes_take_effect(space):
    layer, x = Linear(space, space), torch.randn(4, space.dim)
    nn.init.eye_(layer.weight)
    torch.testing.assert_close(layer(x), x)
    layer.weight.data.mul_(3)
    with torch.no_grad():
        layer.weight /= 2
        layer.weight.detach()[:] *= 4
    torch.testing.assert_close(layer(x), 6 * x, atol=1e-4, rtol=1e-4)
    nn.init.zeros_(layer.weight)
    shift = torch.tensor(space.orbit(np.ones(space.dim)).mean(axis=0)).float()
    layer.bias.data = shift
    torch.testing.assert_close(layer(x), shift.expand_as(x))


@pytest.mark.parametrize(
    "write",
    [
        nn.init.orthogonal_,
        nn.init.xavier_uniform_,
        nn.init.kaiming_normal_,
        nn.init.kaiming_uniform_,
        nn.init.trunc_normal_,
        nn.init.normal_,
        lambda w: w.data.uniform_(),
        lambda w: w[0].zero_(),
        lambda w: w.chunk(2)[0].fill_(1),
    ],
)
def test_other_writes_fail_with_the_remedy_and_change_nothing(write):
    layer = Conv1d(VECTOR, regular(VECTOR.group, 2), 3)
    before = layer.weight.detach().clone()
    with pytest.raises(SymmetryError, match=r"sagittal\.nn\.initialise"):
        write(layer.weight)
    assert torch.equal(layer.weight, before)


def test_the_weight_reads_as_a_plain_tensor_and_cannot_be_replaced():
    layer = Linear(VECTOR, VECTOR)
    layer.weight.square().sum().backward()
    torch.testing.assert_close(layer.weights.coefficients.grad, 4 * layer.weights.coefficients.detach())
    assert type(layer.weight * 2) is type(copy.deepcopy(layer.weight.detach())) is torch.Tensor
    torch.save(layer.weight.detach(), file := io.BytesIO())
    assert torch.equal(torch.load(io.BytesIO(file.getvalue()), weights_only=True), layer.weight)
    assert f"{layer.weight[0, 0]:.2f}" == f"{layer.weight[0, 0].item():.2f}"
    plain, before = nn.Linear(3, 3), layer.weight.tolist()
    plain.weight = nn.Parameter(layer.weight)
    plain(torch.ones(3)).sum().backward()
    torch.optim.SGD(plain.parameters(), 1).step()
    torch.testing.assert_close(copy.deepcopy(plain).weight, layer.weight - 1)
    assert layer.weight.tolist() == before
    with pytest.raises(SymmetryError, match="cannot be replaced"):
        layer.weight = nn.Parameter(torch.eye(3))
    with pytest.raises(SymmetryError, match="on the layer"):
        layer.weight.requires_grad = False


def test_one_initialisation_serves_a_network_and_its_plain_twin(vector):
    a, b = regular(vector.group, 8), regular(vector.group, 16)
    twins = nn.ModuleList([Linear(a, b), nn.Linear(a.dim, b.dim)])
    initialise(twins, partial(nn.init.orthogonal_, gain=2), partial(nn.init.constant_, val=0.1))
    for layer in twins:
        torch.testing.assert_close(layer.weight.T @ layer.weight, 4 * torch.eye(a.dim), atol=1e-4, rtol=0)
        torch.testing.assert_close(layer.bias, torch.full([b.dim], 0.1))
    initialise(twins, nn.init.xavier_normal_)
    assert twins[0].weight.std().item() == pytest.approx(twins[1].weight.std().item(), rel=0.12)
    assert equivariance_error(twins[0], torch.randn(4, a.dim), a, b) < 1e-6


@pytest.mark.parametrize(
    "build",
    [
        lambda space: Linear(space, regular(space.group, 2)),
        lambda space: Conv1d(regular(space.group, 2), space, 3, bias=False),
        lambda space: GRU(space, regular(space.group, 2)),
        lambda space: Symmetrised(nn.Linear(3, 3), space, space),
        BatchNorm,
        LayerNorm,
    ],
)
@pytest.mark.parametrize("other", [PSEUDOVECTOR, ALONG_X])
def test_weights_for_one_representation_do_not_load_under_another(build, other):
    saved = dict(build(VECTOR).state_dict())
    with pytest.raises(SymmetryError, match="saved with other"):
        build(other).load_state_dict(saved)
    for state in (saved, {key: value for key, value in saved.items() if "representations" not in key}):
        fresh = build(VECTOR)
        fresh.load_state_dict(state)
        torch.testing.assert_close(dict(fresh.state_dict()), saved)
    fresh.load_state_dict({key: value.half() for key, value in saved.items()})


@pytest.mark.parametrize("stack", [Sequential, Perceptron])
def test_neighbours_must_agree(stack):
    hidden, same_size = regular(VECTOR.group, 2), regular(VECTOR.group) + regular(VECTOR.group)
    with pytest.raises(SymmetryError, match=r"Layer 0 gives .* layer 3 expects"):
        stack(Linear(hidden, VECTOR), nn.Tanh(), Dropout(), Linear(PSEUDOVECTOR, hidden))
    network = stack(Linear(VECTOR, hidden), Activation(hidden), Linear(hidden, VECTOR))
    network[2] = Linear(same_size, VECTOR)
    with pytest.raises(SymmetryError, match="layer 2 expects"):
        network(torch.randn(2, 3))


def test_an_activation_may_not_learn_its_way_out():
    with pytest.raises(SymmetryError, match=r"once trained.*sagittal\.nn\.BatchNorm"):
        Activation(regular(cyclic(2), 2), nn.BatchNorm1d(4, affine=False))
    with pytest.raises(SymmetryError, match="once trained"):
        Activation(VECTOR, nn.PReLU(init=1.0))


def test_a_perceptron_does_not_fuse_an_activation_that_reads_other_channels():
    hidden, ends = regular(cyclic(2), 3), trivial(cyclic(2), 2)
    softmax = Activation(hidden, nn.Softmax(dim=-1))
    network = Perceptron(Linear(ends, hidden), softmax, Linear(hidden, hidden), softmax, Linear(hidden, ends))
    x = torch.randn(4, 2)
    torch.testing.assert_close(network(x), network.eval()(x))
