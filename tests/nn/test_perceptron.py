import copy

import pytest
import torch
from torch import nn

from sagittal.nn import Activation, Linear, Perceptron, equivariance_error, freeze
from sagittal.symmetry import klein_four, regular, trivial


def stacks(group, activation="relu", bias=True):
    """A perceptron, and the same layers called one by one."""
    inputs, outputs = regular(group) + trivial(group, 2), trivial(group) + regular(group)
    layers, space = [], inputs
    for copies in (3, 5, 4):
        features = regular(group, copies)
        layers += [Linear(space, features, bias), Activation(features, activation)]
        space = features
    layers.append(Linear(space, outputs, bias))
    fused = Perceptron(*layers).double()
    for parameter in fused.parameters():
        nn.init.normal_(parameter, std=0.3)
    return fused, nn.Sequential(*layers), torch.randn(7, inputs.dim, dtype=torch.float64, requires_grad=True)


@pytest.mark.parametrize(("activation", "bias"), [("relu", True), ("silu", True), ("relu", False)])
def test_it_gives_the_layers_outputs_and_gradients_without_calling_them(mirror_group, activation, bias):
    fused, plain, x = stacks(mirror_group, activation, bias)
    expected, calls = plain(x), []
    fused[2].register_forward_hook(lambda *_: calls.append(1))
    upstream, leaves = torch.randn_like(expected), [x, *fused.parameters()]
    torch.testing.assert_close(fused(x), expected)
    torch.testing.assert_close(*(torch.autograd.grad(y, leaves, upstream) for y in (fused(x), expected)))
    assert fused(x[:0]).shape == (0, expected.shape[1])
    assert not calls
    assert equivariance_error(fused, x, fused[0].inputs, fused[-1].outputs) < 1e-13
    assert torch.equal(fused.eval()(x), expected)
    assert calls


def test_any_other_stack_runs_layer_by_layer(vector):
    fused, plain, x = stacks(vector.group)
    torch.testing.assert_close(fused(x), plain(x))
    torch.testing.assert_close(fused(x[None]), plain(x[None]))
    torch.testing.assert_close(freeze(fused).train()(x), plain(x))
    for end in range(1, len(plain)):
        torch.testing.assert_close(fused[:end](x), plain[:end](x))
    fused[3] = plain[3] = nn.Tanh()
    torch.testing.assert_close(fused(x), plain(x))
    assert fused.state_dict().keys() == plain.state_dict().keys()


@pytest.mark.filterwarnings("ignore:.*torch.jit.script.*")
def test_it_compiles_whole_and_works_under_function_transforms():
    fused, plain, x = stacks(klein_four())
    torch.testing.assert_close(torch.compile(fused, fullgraph=True, backend="eager")(x), plain(x))
    torch.testing.assert_close(torch.vmap(fused)(x[:, None]), plain(x)[:, None])
    torch.testing.assert_close(torch.func.jacrev(fused)(x), torch.autograd.functional.jacobian(plain, x))

    other = copy.deepcopy(fused)
    nn.init.normal_(other[2].biases.coefficients)
    parameters, _ = torch.func.stack_module_state([fused, other])
    both = torch.vmap(lambda own: torch.func.functional_call(fused, own, x))(parameters)
    torch.testing.assert_close(both, torch.stack([fused(x), other(x)]))
