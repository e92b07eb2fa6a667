import copy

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
    LayerNorm,
    Linear,
    Standardise,
    Symmetrised,
    check_equivariance,
    equivariance_error,
    freeze,
    soften,
)
from sagittal.symmetry import Representation, cyclic, regular, trivial

VECTOR, PSEUDOVECTOR = (Representation.from_generators([s * np.diag([1, -1, 1])]) for s in (1, -1))
HIDDEN = regular(VECTOR.group, 4)


def around(middle, vector=VECTOR, hidden=HIDDEN):
    inner = nn.Sequential(nn.ReLU(inplace=True), nn.Dropout(), middle)
    return nn.Sequential(Linear(vector, hidden), inner, Linear(hidden, vector))


class Calling(nn.Module):
    def __init__(self, function, *layers):
        super().__init__()
        self.function, self.layers = function, nn.ModuleList(layers)

    def forward(self, x):
        return self.function(x, *self.layers)


@pytest.mark.parametrize(
    ("stock", "ours"),
    [
        (nn.BatchNorm1d, BatchNorm),
        (lambda n: nn.BatchNorm1d(n, affine=False), BatchNorm),
        (nn.LayerNorm, LayerNorm),
    ],
)
def test_stock_norms_that_only_training_would_break_are_named(vector, stock, ours):
    hidden, x = regular(vector.group, 3), torch.randn(16, 3)
    network = around(stock(hidden.dim), vector, hidden).eval()
    assert equivariance_error(network, x, vector, vector) < 1e-6
    report = check_equivariance(network, x, vector, vector)
    assert (report.ok, report.culprit) == (False, "1.2")
    assert report.error > 0.01
    assert f"once it is trained. Use sagittal.nn.{ours.__name__} " in str(report)

    network[1][2] = ours(hidden)
    for exact in (network, freeze(network)):
        report = check_equivariance(exact, x, vector, vector)
        assert (report.ok, report.culprit) == (True, None)


def test_nothing_of_the_callers_changes():
    network, x = around(nn.BatchNorm1d(8)), torch.randn(16, 3)
    before = copy.deepcopy((network.state_dict(), x, torch.get_rng_state()))
    assert not check_equivariance(network, x, VECTOR, VECTOR)
    torch.testing.assert_close((network.state_dict(), x, torch.get_rng_state()), before, rtol=0, atol=0)
    assert network.training


@pytest.mark.parametrize("large", [1e3, 1e9])
def test_a_large_channel_does_not_hide_a_broken_small_one(large, caplog):
    network = Calling(lambda x: torch.stack([large + x[:, 0], x[:, 1].abs() / 100, x[:, 2]], dim=1))
    x = torch.randn(16, 3)
    report = check_equivariance(network, x, VECTOR, VECTOR)
    assert (report.ok, report.culprit) == (False, "")
    assert equivariance_error(network, x.double(), VECTOR, VECTOR) < 1e-4
    assert "hides matrices[0:3]" in caplog.text


@pytest.mark.parametrize(
    ("middle", "culprit", "advice"),
    [
        (nn.Linear(8, 8), "1.2", "sagittal.nn.Linear"),
        (nn.Sequential(Linear(HIDDEN, HIDDEN), nn.PReLU(8)), "1.2.1", "sagittal.nn.Activation"),
        (nn.TransformerEncoderLayer(8, 2, 8), "1.2.self_attn", "sagittal.nn.Attention"),
        (Calling(lambda x, gru: gru(x)[0], nn.GRU(8, 8)), "1.2.layers.0", "sagittal.nn.GRU"),
        (Calling(lambda x, f: f(x) * torch.arange(8), nn.Tanh()), "1.2", "own code"),
        (
            Calling(lambda x, f: f(torch.cat([x, x.sin()], 1)), Linear(HIDDEN.repeat(2), HIDDEN)),
            "1.2.layers.0",
            "Concatenate",
        ),
        (nn.Sequential(Linear(HIDDEN, VECTOR), Linear(PSEUDOVECTOR, HIDDEN)), "1.2.1", "is given"),
        (nn.Sequential(Linear(HIDDEN, VECTOR), nn.ReLU(), Linear(VECTOR, HIDDEN)), "1.2.1", "Activation"),
        (nn.Sequential(nn.LayerNorm(8), nn.Linear(8, 8)), "1.2.0", "LayerNorm"),
        (soften(Linear(HIDDEN, HIDDEN)), "1.2", "soft"),
    ],
)
def test_the_first_fault_is_named(middle, culprit, advice):
    report = check_equivariance(around(middle), torch.randn(16, 3), VECTOR, VECTOR)
    assert report.culprit == culprit
    assert advice in report.advice


def test_reshaping_and_the_inside_of_an_average_are_not_blamed():
    flat = HIDDEN.repeat(5)
    averaged = Symmetrised(nn.Linear(40, 40), flat, flat)
    layers = [Conv1d(VECTOR, HIDDEN, 1), nn.Flatten(), averaged, Activation(flat), Linear(flat, VECTOR)]
    x = torch.randn(4, 3, 5)
    assert check_equivariance(nn.Sequential(*layers), x, VECTOR, VECTOR, axis=1)
    assert check_equivariance(nn.Sequential(*layers), x, VECTOR, PSEUDOVECTOR, axis=1).culprit == "4"


def test_tuples_go_in_and_come_out():
    gru, x = GRU(VECTOR, HIDDEN, 2), torch.randn(4, 5, 3)
    assert check_equivariance(gru, x, VECTOR, HIDDEN)
    assert check_equivariance(gru, (x, torch.randn(2, 4, 8)), (VECTOR, HIDDEN), (HIDDEN, HIDDEN))
    assert not check_equivariance(gru, (x, torch.randn(2, 4, 8)), VECTOR, HIDDEN)
    report = check_equivariance(gru, x, VECTOR, (HIDDEN, trivial(VECTOR.group, 8)))
    assert [error > 0.1 for error in report.errors.values()] == [False, True]


def test_offsets_need_standardising(hinge):
    layer, q = Linear(hinge.representation, HIDDEN), torch.randn(8, 1)
    assert "Standardise" in check_equivariance(nn.Sequential(layer), q, hinge, HIDDEN).advice
    assert check_equivariance(nn.Sequential(Standardise([1.5], [2]), layer), q, hinge, HIDDEN)


def test_functions_fixed_precision_and_values_that_are_not_numbers():
    layer, x = Linear(VECTOR, HIDDEN), torch.randn(8, 3)
    assert check_equivariance(lambda x: layer(x), x, VECTOR, HIDDEN)
    assert check_equivariance(lambda x: x * torch.nan, x, VECTOR, VECTOR).error == np.inf
    with pytest.raises(SymmetryError, match="varied inputs"):
        check_equivariance(layer, 0 * x, VECTOR, HIDDEN)
    with pytest.raises(SymmetryError, match="same group"):
        check_equivariance(layer, x, VECTOR, regular(cyclic(8)))
