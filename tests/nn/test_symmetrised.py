import pytest
import torch
from torch import nn

from sagittal.errors import SymmetryError
from sagittal.nn import Symmetrised, equivariance_error
from sagittal.symmetry import cyclic, regular, trivial


def by_definition(function, x, inputs, outputs):
    pairs = zip(torch.tensor(inputs.matrices()), torch.tensor(outputs.matrices()), strict=True)
    return torch.stack([function(x @ a.T) @ b for a, b in pairs]).mean(dim=0)


def counted(module):
    calls = []
    module.register_forward_hook(lambda *_: calls.append(1))
    return calls


def test_it_is_the_mean_over_the_group_in_one_call(vector, train):
    outputs = vector + regular(vector.group)
    plain = nn.Sequential(nn.Linear(3, 8), nn.BatchNorm1d(8), nn.ReLU(), nn.Linear(8, outputs.dim))
    exact, x = Symmetrised(plain, vector, outputs).double(), torch.randn(6, 3).double()
    train(exact, lambda: exact(x))
    expected, calls = by_definition(plain, x, vector, outputs), counted(plain)
    torch.testing.assert_close(exact(x), expected)
    assert len(calls) == 1
    assert equivariance_error(exact, x, vector, outputs) < 1e-13


def test_offsets_on_both_sides_and_one_sample(hinge):
    exact = Symmetrised(nn.Sequential(nn.Linear(1, 8), nn.Tanh(), nn.Linear(8, 1)), hinge, hinge)
    q = torch.randn(5, 1)
    torch.testing.assert_close(exact(3 - q), 3 - exact(q))
    torch.testing.assert_close(exact(q[0]), exact(q)[0])


@pytest.mark.parametrize("batch_first", [True, False])
@pytest.mark.parametrize("batch", [1, 2, 4])
def test_a_transformer_keeps_its_masks_even_when_batch_and_length_agree(batch, batch_first):
    space = regular(cyclic(3), 2)
    layer = nn.TransformerEncoderLayer(6, 2, 8, dropout=0, batch_first=batch_first)
    plain = nn.TransformerEncoder(layer, 1, enable_nested_tensor=False).double()
    exact, calls = Symmetrised(plain, space, space), counted(plain)
    x = torch.randn((batch, 4, 6) if batch_first else (4, batch, 6)).double()
    padding = torch.arange(4) > torch.arange(batch)[:, None]
    causal = torch.ones(4, 4, dtype=torch.bool).triu(1)
    y = exact.double()(x, causal, src_key_padding_mask=padding)
    assert len(calls) == 1
    torch.testing.assert_close(y, by_definition(lambda x: plain(x, causal, padding), x, space, space))
    by_head = (torch.rand(2 * batch, 4, 4) < 0.5) & causal
    torch.testing.assert_close(exact(x, by_head), by_definition(lambda x: plain(x, by_head), x, space, space))


class Mixer(nn.Module):
    def forward(self, x, weights, times, *, extras):
        return (x.cumsum(-1) * weights[..., None] + times[:, None]).tanh() * extras["gain"]


@pytest.mark.parametrize("batch", [1, 2, 3, 5])
def test_further_arguments_follow_the_batch_or_not_as_their_shape_says(vector, batch):
    x, weights, times = torch.randn(batch, 5, 3).double(), torch.rand(batch, 5), torch.rand(5)
    extras = {"gain": torch.rand(batch, 1, 1), "note": "text"}
    expected = by_definition(lambda x: Mixer()(x, weights, times, extras=extras), x, vector, vector)
    exact = Symmetrised(Mixer(), vector, vector).double()
    torch.testing.assert_close(exact(x, weights, times=times, extras=extras), expected)


def test_several_arguments_move_and_a_tuple_comes_back(vector):
    plain = nn.MultiheadAttention(3, 1, batch_first=True)
    exact, x = Symmetrised(plain, [vector] * 3, [vector, None]).double(), torch.randn(2, 5, 3).double()
    assert equivariance_error(lambda x: exact(x, x, value=x)[0], x, vector, vector) < 1e-13
    assert equivariance_error(lambda x: exact(x, x, x)[1], x, vector, trivial(vector.group, 5)) < 1e-13


@pytest.mark.parametrize("kind", [nn.GRU, nn.LSTM])
def test_a_recurrent_network_goes_on_from_its_state(vector, kind):
    exact = Symmetrised(kind(3, 3, 2, batch_first=True), vector, vector).double()
    x = torch.randn(4, 6, 3).double()
    start, state = exact(x[:, :2])
    torch.testing.assert_close(torch.cat([start, exact(x[:, 2:], state)[0]], dim=1), exact(x)[0])
    assert equivariance_error(lambda x: exact(x)[1][0], x, vector, regular(vector.group, 3)) < 1e-13
    with pytest.raises(SymmetryError, match="batch of sequences"):
        exact(x[0])


def test_mistakes_are_named(vector):
    x = torch.randn(2, 5, 3)
    with pytest.raises(SymmetryError, match="same group"):
        Symmetrised(nn.Identity(), vector, regular(cyclic(5)))
    with pytest.raises(SymmetryError, match="output 1, expects 3 channels"):
        Symmetrised(nn.Linear(3, 6), vector, vector)(x)
    with pytest.raises(SymmetryError, match="returned 2 values"):
        Symmetrised(nn.MultiheadAttention(3, 1), [vector] * 3, vector)(x, x, x)
    with pytest.raises(SymmetryError, match="batch axis"):
        Symmetrised(nn.Flatten(0, 1), vector, vector)(x)
