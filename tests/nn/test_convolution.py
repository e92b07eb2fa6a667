import pytest
import torch
from torch import nn

from sagittal.errors import SymmetryError
from sagittal.nn import Conv1d, equivariance_error, freeze
from sagittal.symmetry import cyclic, regular, trivial

pytestmark = pytest.mark.filterwarnings("ignore:Using padding='same' with even kernel")

OPTIONS = [
    {"padding": "same", "dilation": 3},
    {"padding": "valid", "stride": (2,)},
    {"padding": 2, "padding_mode": "reflect", "groups": 2},
    {"padding": "same", "padding_mode": "circular"},
    {"padding": (1,), "padding_mode": "replicate", "bias": False},
]


@pytest.mark.parametrize("options", OPTIONS)
def test_without_symmetry_it_is_pytorchs(options):
    ours = Conv1d(trivial(cyclic(1), 1) + trivial(cyclic(1), 3), trivial(cyclic(1), 6), (4,), **options)
    theirs, x = nn.Conv1d(4, 6, 4, **options), torch.randn(2, 4, 12)
    with torch.no_grad():
        for name, values in theirs.named_parameters():
            getattr(ours, name).copy_(values)
    torch.testing.assert_close(ours(x), theirs(x))
    torch.testing.assert_close(freeze(ours).state_dict(), theirs.state_dict())


@pytest.mark.parametrize("wide", [False, True])
def test_groups_are_exact_and_independent(vector, train, wide):
    group = vector.group
    inputs = regular(group, 64) if wide else vector.repeat(2) + regular(group, 4)
    outputs = regular(group, 32) if wide else regular(group, 2) + vector.repeat(4)
    layer = Conv1d(inputs, outputs, 4, padding="causal", padding_mode="replicate", groups=2).double()
    x = torch.randn(2, inputs.dim, 6).double()
    assert layer.uses_blocks == wide
    train(layer, lambda: layer(x))
    assert equivariance_error(layer, x, inputs, outputs, axis=1) < 1e-13
    torch.testing.assert_close(freeze(layer)(x), layer(x))
    assert layer.weights.coefficients.numel() == 4 * inputs.count_maps_to(outputs) // 2
    torch.testing.assert_close(layer(x[..., :3]), layer(x)[..., :3])


def test_mistakes_are_named():
    space = regular(cyclic(2), 3)
    for options, cause in (
        ({"groups": 2}, "must divide"),
        ({"padding": "sane"}, "Did you mean 'same'"),
        ({"padding": "same", "stride": 2}, "stride of 1"),
        ({"padding_mode": "wrap"}, "circular"),
    ):
        with pytest.raises(SymmetryError, match=cause):
            Conv1d(space, space, 3, **options)
