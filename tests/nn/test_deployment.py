"""Every layer under torch.compile, mixed precision and ONNX, with a group that mixes channels."""

import numpy as np
import onnxruntime
import pytest
import torch
from torch import nn

from sagittal.nn import (
    GRU,
    Attention,
    BatchNorm,
    Concatenate,
    Conv1d,
    GroupPool,
    LayerNorm,
    Linear,
    Split,
    Symmetrised,
    check_equivariance,
    equivariance_error,
    freeze,
)
from sagittal.symmetry import Representation, regular

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(torch.jit.script|LeafSpec|_flat_weights|_check_is_size)"  # PyTorch's own
)

VECTOR = Representation.from_generators([np.roll(np.eye(3), 1, 0), np.eye(3) - 2 / 3], "vector")
HIDDEN = regular(VECTOR.group, 2)
WIDE = regular(VECTOR.group, 24)


class Everything(nn.Module):
    def __init__(self):
        super().__init__()
        self.norms = nn.ModuleList(
            [BatchNorm(VECTOR), LayerNorm(VECTOR), BatchNorm(HIDDEN), LayerNorm(HIDDEN)]
        )
        self.averaged = Symmetrised(nn.Sequential(nn.Linear(3, 3), nn.Tanh()), VECTOR, VECTOR)
        self.gru, self.attention = GRU(VECTOR, HIDDEN), Attention(HIDDEN, 4)
        self.conv = Conv1d(HIDDEN, HIDDEN, 2, padding="causal", groups=2)
        self.join, self.split = Concatenate(HIDDEN, HIDDEN), Split(HIDDEN, HIDDEN)
        self.head = nn.Sequential(Linear(HIDDEN, WIDE), Linear(WIDE, WIDE), Linear(WIDE, VECTOR))
        self.pools = nn.ModuleList([GroupPool(HIDDEN), GroupPool(VECTOR)])

    def forward(self, x):
        x = self.averaged(self.norms[1](self.norms[0](x.mT).mT))
        h = self.attention(self.norms[3](self.gru(x)[0]), key_padding_mask=x[..., 0] > 100, is_causal=True)
        a, b = self.split(self.join(h, self.norms[2](self.conv(h.mT)).mT))
        return self.head(b) * self.pools[0](a)[..., :1].cos() + x * self.pools[1](x)


@pytest.fixture
def network(train):
    network = Everything()
    x = torch.randn(4, 5, 3)
    train(network, lambda: network(x))
    return network


def test_it_is_exact(network):
    assert check_equivariance(network, torch.randn(4, 5, 3), VECTOR, VECTOR).error < 1e-10


def test_it_compiles_whole(network):
    x = torch.randn(4, 5, 3)
    compiled = torch.compile(network.train(), fullgraph=True, backend="eager")
    ys = compiled(x), network(x)
    torch.testing.assert_close(*ys, rtol=1e-4, atol=1e-4)
    gradients = (torch.autograd.grad(y.mean(), list(network.parameters())) for y in ys)
    torch.testing.assert_close(*gradients, rtol=1e-3, atol=1e-3)


def test_it_trains_in_mixed_precision(train):
    network, x = Everything(), torch.randn(8, 5, 3)
    expected = network(x)
    with torch.autocast("cpu", torch.bfloat16):
        assert (network(x) - expected).norm() < 0.1 * expected.norm()
    train(network, torch.autocast("cpu", torch.bfloat16)(lambda: network(x).float()))
    assert all(p.dtype == torch.float32 and p.grad.isfinite().all() for p in network.parameters())
    assert equivariance_error(network.double(), x.double(), VECTOR, VECTOR) < 1e-10


def test_onnx_agrees_at_any_batch_size(network):
    shapes = ({0: torch.export.Dim("batch")},)
    program = torch.onnx.export(
        freeze(network), (torch.randn(4, 5, 3),), dynamic_shapes=shapes, verbose=False
    )
    session = onnxruntime.InferenceSession(program.model_proto.SerializeToString())
    for batch in (1, 5):
        x = torch.randn(batch, 5, 3)
        np.testing.assert_allclose(session.run(None, {"x": x.numpy()})[0], network(x).detach(), 1e-3, 1e-3)
