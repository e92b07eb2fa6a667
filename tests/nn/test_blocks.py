import numpy as np
import pytest
import torch
from torch import nn
from torch.utils.flop_counter import FlopCounterMode

from sagittal.nn import Activation, Conv1d, Linear, Perceptron, freeze
from sagittal.symmetry import Representation, cyclic, dihedral, regular, trivial

QUATERNIONS = [np.kron(np.eye(2), [[0, -1], [1, 0]]), np.kron([[0, -1], [1, 0]], np.diag([1, -1]))]
GROUPS = {
    "C3": cyclic(3),
    "C4": cyclic(4),
    "D4": dihedral(4),
    "D6": dihedral(6),
    "C3xD3": cyclic(3) * dihedral(3),
    "Q8": Representation.from_generators(QUATERNIONS).group,
    "A4": Representation.from_generators([np.diag([1, -1, -1]), np.roll(np.eye(3), 1, 0)]).group,
}


@pytest.mark.parametrize("group", GROUPS.values(), ids=GROUPS)
def test_blocks_give_the_outputs_and_gradients_of_the_dense_weight(group):
    a, b, ends = regular(group, 144 // group.order), regular(group, 216 // group.order), trivial(group, 2)
    stack = Perceptron(Linear(ends, a), Activation(a), Linear(a, b), Activation(b, "elu"), Linear(b, ends))
    linear, conv = stack[2], Conv1d(a, b, 3)

    def densely(x):
        for layer in stack:
            x = nn.functional.linear(x, layer.weight, layer.bias) if isinstance(layer, Linear) else layer(x)
        return x

    assert linear.uses_blocks
    assert conv.uses_blocks
    for module, reference, shape in (
        (linear, lambda x: nn.functional.linear(x, linear.weight, linear.bias), (3, 144)),
        (conv, lambda x: nn.functional.conv1d(x, conv.weight, conv.bias), (2, 144, 5)),
        (stack, densely, (3, 2)),
    ):
        for parameter in module.double().parameters():
            nn.init.normal_(parameter, std=0.1)
        x = torch.randn(shape, dtype=torch.float64, requires_grad=True)
        ys, leaves = (module(x), reference(x)), [x, *module.parameters()]
        torch.testing.assert_close(*ys)
        torch.testing.assert_close(*(torch.autograd.grad(y.sin().sum(), leaves) for y in ys))


def test_stored_parameters_keep_their_meaning():
    """As in released checkpoints: `y[g] = sum_h x[g h] c[h]`."""
    group = dihedral(3)
    layer, c = Linear(regular(group, 24), regular(group, 32), bias=False), torch.randn(6, 24, 32) / 12
    layer.load_state_dict({"weights.coefficients": c.flatten(0, 1)})
    x = torch.randn(6, 24)
    expected = torch.einsum("ghi,hij->gj", x[torch.tensor(group.table)], c)
    torch.testing.assert_close(layer(x.flatten()), expected.flatten())


@pytest.mark.parametrize(
    ("name", "share"), [("C3", 4 / 9), ("C4", 5 / 16), ("D4", 12 / 64), ("D6", 20 / 144)]
)
def test_the_arithmetic_shrinks(name, share):
    space = regular(GROUPS[name], 1008 // GROUPS[name].order)
    layer, counts = Linear(space, space), []
    for module in (layer, freeze(layer)):
        with FlopCounterMode(display=False) as counter:
            module(torch.zeros(256, 1008))
        counts.append(counter.get_total_flops())
    assert share < counts[0] / counts[1] < share + 0.05
