import numpy as np
import pytest
import torch

from sagittal.symmetry import JointPositions, Layout, Representation, Symmetry, cyclic, regular, trivial


def turn(n):
    c, s = np.cos(2 * np.pi / n), np.sin(2 * np.pi / n)
    return [[c, -s, 0], [s, c, 0], [0, 0, 1]]


MIRRORS = [np.diag([1, -1, 1]), np.diag([-1, 1, 1]), np.diag([1, 1, -1])]
GENERATORS = {"C2": MIRRORS[:1], "C3": [turn(3)], "K4": MIRRORS[:2], "D3": [turn(3), MIRRORS[0]]}


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


@pytest.fixture(params=GENERATORS)
def vector(request):
    return Representation.from_generators(GENERATORS[request.param], "vector")


@pytest.fixture
def spaces(vector):
    """Representations of every kind that the layers tell apart."""
    group = vector.group
    mixed = vector + regular(group)
    basis = np.linalg.qr(np.random.default_rng(0).normal(size=(mixed.dim, mixed.dim)))[0]
    return {
        "regular": regular(group, 2),
        "fields": vector.repeat(2) + trivial(group) + regular(group),
        "tensor": vector * vector,
        "dense": Representation.from_matrices(group, basis @ mixed.matrices() @ basis.T),
    }


@pytest.fixture(params=[1, 2, 3], ids=["C2", "K4", "C2xC2xC2"])
def mirror_group(request):
    return Representation.from_generators(MIRRORS[: request.param]).group


@pytest.fixture
def train():
    """Takes large steps towards targets that have no symmetry, and leaves the module in eval mode."""

    def run(module, predict):
        target = torch.randn_like(predict()) + 1
        optimiser = torch.optim.Adam(module.train().parameters(), 0.1)
        for _ in range(3):
            optimiser.zero_grad()
            (predict() - target).square().mean().backward()
            optimiser.step()
        module.eval()

    return run


@pytest.fixture
def hinge():
    """One joint whose mirror image is `3 - q`."""
    mirrors = [np.eye(3), MIRRORS[0]]
    return Layout(
        Symmetry(cyclic(2), mirrors, ["hinge"], [[0], [0]], [[1], [-1]], [[0], [3]]), [JointPositions("q")]
    )


@pytest.fixture(params=["regular", "fields", "dense", "vector"])
def space(request, spaces, vector):
    return (spaces | {"vector": vector})[request.param]
