import copy
import io
import itertools

import numpy as np
import pytest
import scipy.linalg
import torch
from torch import nn
from torch.nn import functional

from sagittal.errors import SymmetryError
from sagittal.nn import Activation, Conv1d, Linear, equivariance_error, freeze
from sagittal.symmetry import Representation, cyclic, dihedral, klein_four, regular, trivial

PRECISIONS = [(torch.float32, 2e-6), (torch.float64, 1e-13)]


def randomise(module):
    for parameter in module.parameters():
        nn.init.normal_(parameter)
    return module


def nullspace(inputs, outputs):
    """Every W with outputs(g) W = W inputs(g), by brute force."""
    pairs = zip(outputs.matrices(), inputs.matrices(), strict=True)
    rows = [np.kron(a, b) - np.eye(inputs.dim * outputs.dim) for a, b in pairs]
    return scipy.linalg.null_space(np.vstack(rows), rcond=1e-9)


def spanned(parameter, dense):
    columns = []
    for unit in torch.eye(parameter.numel(), dtype=torch.float64):
        parameter.data = unit.view_as(parameter)
        columns.append(dense().detach().flatten().numpy().copy())
    return np.stack(columns, axis=1)


def assert_spans_everything(inputs, outputs):
    layer = Linear(inputs, outputs).double()
    checks = [
        (layer.weights, lambda: layer.weight, inputs),
        (layer.biases, lambda: layer.bias, trivial(inputs.group)),
    ]
    for part, dense, source in checks:
        ours, reference = spanned(part.coefficients, dense), nullspace(source, outputs)
        assert ours.shape == reference.shape
        np.testing.assert_allclose(ours @ np.linalg.pinv(ours), reference @ reference.T, atol=1e-9)


def test_layers_span_the_whole_equivariant_space(spaces):
    for inputs, outputs in itertools.product(spaces.values(), repeat=2):
        assert_spans_everything(inputs, outputs)


def test_quaternionic_and_product_groups_are_spanned_too():
    i = np.kron(np.eye(2), [[0, -1], [1, 0]])
    j = np.kron([[0, -1], [1, 0]], np.diag([1, -1]))
    quaternion = Representation.from_generators([i, j])
    space = quaternion.repeat(2) + trivial(quaternion.group)
    assert_spans_everything(space, space)
    for group in (cyclic(5), dihedral(4), cyclic(2) * cyclic(4), cyclic(3) * dihedral(3)):
        space = regular(group) + trivial(group)
        assert_spans_everything(space, space)


def test_parameter_counts_follow_the_character_formula(spaces):
    for inputs, outputs in itertools.product(spaces.values(), repeat=2):
        a, b = (np.trace(space.matrices(), axis1=1, axis2=2) for space in (inputs, outputs))
        for layer, taps in ((Linear(inputs, outputs), 1), (Conv1d(inputs, outputs, 3), 3)):
            assert sum(p.numel() for p in layer.parameters()) == round(taps * np.mean(a * b) + np.mean(b))


@pytest.mark.parametrize(("dtype", "limit"), PRECISIONS)
@pytest.mark.parametrize("convolve", [False, True])
def test_equivariance_survives_training_saving_and_copying(spaces, dtype, limit, convolve):
    def build():
        def layer(a, b):
            return Conv1d(spaces[a], spaces[b], 3, padding=1) if convolve else Linear(spaces[a], spaces[b])

        layers = [
            layer("tensor", "regular"),
            Activation(spaces["regular"], "elu"),
            layer("regular", "regular"),
        ]
        return nn.Sequential(*layers, layer("regular", "dense"), layer("dense", "fields")).to(dtype)

    def error(network):
        return equivariance_error(network, x, spaces["tensor"], spaces["fields"], axis=1)

    x = torch.randn((16, 9, 7) if convolve else (16, 9), dtype=dtype)
    network = build()
    assert error(network) < limit
    before = network(x).detach()
    optimiser = torch.optim.Adam(network.parameters(), 0.02)
    target = torch.randn_like(before)
    for _ in range(5):
        optimiser.zero_grad()
        functional.mse_loss(network(x), target).backward()
        optimiser.step()
    assert functional.mse_loss(network(x), target) < functional.mse_loss(before, target)

    file = io.BytesIO()
    torch.save(network.state_dict(), file)
    loaded = build()
    loaded.load_state_dict(torch.load(io.BytesIO(file.getvalue()), weights_only=True))
    for twin in (network, loaded, copy.deepcopy(network), freeze(network)):
        assert error(twin) < limit
        torch.testing.assert_close(twin(x), network(x))
    assert not any(isinstance(part, Linear | Conv1d) for part in freeze(network).modules())


def test_wide_summands_and_leading_axes(vector):
    inputs, outputs = vector.repeat(50) + trivial(vector.group, 3), regular(vector.group, 4)
    for a, b in ((inputs, outputs), (outputs, inputs), (inputs, inputs)):
        layer = randomise(Linear(a, b)).double()
        assert equivariance_error(layer, torch.randn(2, 3, a.dim).double(), a, b) < 1e-13


def test_the_check_rejects_a_plain_layer(vector):
    assert equivariance_error(nn.Linear(3, 3), torch.randn(32, 3), vector, vector) > 0.1


@pytest.mark.parametrize("bias", [True, False])
@pytest.mark.parametrize("convolve", [False, True])
def test_fourier_blocks_give_the_dense_outputs_and_gradients(mirror_group, convolve, bias):
    inputs, outputs = (regular(mirror_group, width // mirror_group.order) for width in (256, 320))
    layer = Conv1d(inputs, outputs, 3, 2, 1, 2, bias) if convolve else Linear(inputs, outputs, bias)
    randomise(layer.double())
    assert layer.uses_blocks
    x = torch.randn((3, 256, 9) if convolve else (3, 256), dtype=torch.float64, requires_grad=True)
    if convolve:
        expected = functional.conv1d(x, layer.weight, layer.bias, 2, 1, 2)
    else:
        expected = functional.linear(x, layer.weight, layer.bias)
    upstream, leaves = torch.randn_like(expected), [x, *layer.parameters()]
    torch.testing.assert_close(layer(x), expected)
    torch.testing.assert_close(*(torch.autograd.grad(y, leaves, upstream) for y in (layer(x), expected)))
    assert equivariance_error(layer, x, inputs, outputs, axis=1) < 1e-13


def test_small_layers_stay_dense():
    assert not Linear(regular(klein_four(), 4), regular(klein_four(), 4)).uses_blocks
    assert not Linear(regular(cyclic(3), 4), regular(cyclic(3), 4)).uses_blocks


def test_memory_is_the_parameters_not_a_basis():
    layer = Linear(regular(cyclic(2), 2368), regular(cyclic(2), 1024))
    assert sum(p.numel() for p in layer.parameters()) == 4736 * 2048 // 2 + 1024
    assert sum(buffer.numel() for buffer in layer.buffers()) < 100


@pytest.mark.parametrize("activation", ["relu", "tanh"])
def test_fan_in_keeps_the_variance_of_activations(vector, activation):
    sizes = [regular(vector.group, width // vector.group.order) for width in (384, 768, 240, 384)]
    z = torch.randn(256, 384)
    for inputs, outputs in itertools.pairwise(sizes):
        z = Linear(inputs, outputs, after=activation)(Activation(inputs, activation)(z))
        assert 0.7 < z.square().mean() < 1.4


@pytest.mark.parametrize("init", ["fan_in", "fan_out"])
def test_each_initialisation_keeps_its_direction_for_any_representation(spaces, init):
    for a, b in itertools.product(["regular", "fields"], repeat=2):
        inputs, outputs = spaces[a].repeat(8), spaces[b].repeat(24)
        x = torch.randn(8, inputs.dim, 40, requires_grad=True)
        y = Conv1d(inputs, outputs, 3, padding=1, init=init)(x)
        (gradient,) = torch.autograd.grad(y, x, torch.randn_like(y))
        assert (y if init == "fan_in" else gradient).square().mean().item() == pytest.approx(1, abs=0.12)


def test_activations_that_break_equivariance_are_refused(vector):
    with pytest.raises(SymmetryError, match="would break equivariance"):
        Activation(vector, "relu")
    with pytest.raises(SymmetryError, match="per channel"):
        Activation(regular(vector.group), nn.PReLU(vector.group.order))
    if vector.is_signed_permutation:
        assert equivariance_error(Activation(vector, "tanh"), torch.randn(8, 3), vector, vector) < 1e-6
    else:
        with pytest.raises(SymmetryError, match="regular representation"):
            Activation(vector, nn.Tanh())


def test_mistakes_are_named():
    space = regular(cyclic(2))
    with pytest.raises(SymmetryError, match="different groups"):
        Linear(space, regular(cyclic(3)))
    with pytest.raises(SymmetryError, match="fan_in, fan_out"):
        Linear(space, space, init="xavier")
    with pytest.raises(SymmetryError, match="Did you mean 'relu'"):
        Activation(space, "rellu")
