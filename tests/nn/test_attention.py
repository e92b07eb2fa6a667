import pytest
import torch
from torch import nn

from sagittal.errors import SymmetryError
from sagittal.nn import Attention, check_equivariance, equivariance_error, freeze
from sagittal.symmetry import cyclic, dihedral, regular, trivial


def test_exact_after_training(space, train):
    layer, x = Attention(space, 2).double(), torch.randn(3, 5, space.dim).double()
    train(layer, lambda: layer(x))
    assert equivariance_error(layer, x, space, space) < 1e-12
    torch.testing.assert_close(freeze(layer)(x), layer(x))
    assert torch.linalg.matrix_rank(layer.value.weight) == space.dim


@pytest.mark.parametrize("heads", [1, 3, 4, 8])
def test_any_number_of_heads_and_another_context(heads):
    space, other = regular(dihedral(3), 4), regular(dihedral(3)) + trivial(dihedral(3))
    arguments = torch.randn(2, 5, 24), torch.randn(2, 3, 7)
    assert check_equivariance(Attention(space, heads, context=other), arguments, (space, other), space)


def test_without_symmetry_it_is_pytorchs_with_every_mask():
    ours, theirs = Attention(trivial(cyclic(1), 12), 3), nn.MultiheadAttention(12, 3, batch_first=True)
    nn.init.normal_(theirs.in_proj_bias)
    weights = [*theirs.in_proj_weight.chunk(3), theirs.out_proj.weight]
    biases = [*theirs.in_proj_bias.chunk(3), theirs.out_proj.bias]
    for layer, weight, bias in zip(ours.children(), weights, biases, strict=True):
        assert layer.weight.std().item() == pytest.approx(weight.std().item(), rel=0.2)
        layer.weight.data, layer.bias.data = weight, bias
    x, context = torch.randn(2, 2, 4, 12)
    padding, causal = torch.arange(4) > torch.tensor([[1], [2]]), torch.ones(4, 4).triu(1).bool()
    for masks in (
        {},
        {"key_padding_mask": padding, "attn_mask": causal},
        {"attn_mask": torch.randn(6, 4, 4)},
    ):
        torch.testing.assert_close(ours(x, context, **masks), theirs(x, context, context, **masks)[0])
    for masks in ({}, {"key_padding_mask": padding}):
        torch.testing.assert_close(ours(x, is_causal=True, **masks), ours(x, attn_mask=causal, **masks))
    torch.testing.assert_close(ours(x[0]), ours(x)[0])
    with pytest.raises(SymmetryError, match="key_padding_mask must be"):
        ours(x, key_padding_mask=padding.long())
