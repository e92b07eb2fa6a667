import pytest
import torch
from torch import nn
from torch.nn.utils.rnn import pack_padded_sequence

from sagittal.errors import SymmetryError
from sagittal.nn import GRU, equivariance_error, freeze
from sagittal.symmetry import cyclic, regular, trivial


@pytest.mark.parametrize("options", [{}, {"num_layers": 2, "bidirectional": True}, {"bias": False}])
def test_a_trained_gru_is_exact_and_freezes_to_pytorchs(vector, train, options):
    hidden = regular(vector.group, 2)
    if vector.is_signed_permutation and not options:
        hidden += vector
    gru, x = GRU(vector, hidden, **options).double(), torch.randn(5, 7, 3).double()
    train(gru, lambda: gru(x)[0])
    assert equivariance_error(lambda x: gru(x)[0], x, vector, gru.outputs) < 1e-13
    assert equivariance_error(lambda x: gru(x)[1], x, vector, hidden) < 1e-13

    plain, state = freeze(gru), torch.randn_like(gru(x)[1])
    assert type(plain) is nn.GRU
    torch.testing.assert_close(gru(x, state), plain(x, state))
    torch.testing.assert_close(gru(x[0], state[:, 0]), plain(x[0], state[:, 0]))
    packed = pack_padded_sequence(x, [3, 7, 1, 5, 2], batch_first=True, enforce_sorted=False)
    torch.testing.assert_close(gru(packed, state), plain(packed, state))


def test_without_symmetry_it_has_pytorchs_parameters_and_their_spread():
    ours, theirs = GRU(trivial(cyclic(1), 20), trivial(cyclic(1), 64), 2), nn.GRU(20, 64, 2)
    assert sum(p.numel() for p in ours.parameters()) == sum(p.numel() for p in theirs.parameters())
    for a, b in zip(freeze(ours).parameters(), theirs.parameters(), strict=True):
        assert a.std().item() == pytest.approx(b.std().item(), rel=0.15)


def test_training_makes_one_call_of_pytorchs_kernel(vector):
    gru = GRU(vector, regular(vector.group, 2), 2)
    with torch.profiler.profile(acc_events=True) as profile:
        gru(torch.randn(2, 5, 3))
    assert [event.name for event in profile.events()].count("aten::gru") == 1


def test_mistakes_are_named(vector):
    gru = GRU(vector, regular(vector.group))
    with pytest.raises(SymmetryError, match="3 channels"):
        gru(torch.randn(2, 5, 4))
    with pytest.raises(SymmetryError, match="state of shape"):
        gru(torch.randn(2, 5, 3), torch.randn(1, 1, vector.group.order))
    if not vector.is_signed_permutation:
        with pytest.raises(SymmetryError, match=r"Use regular"):
            GRU(vector, vector)
