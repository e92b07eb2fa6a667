import pytest

from sagittal.symmetry import cyclic, dihedral, klein_four

GROUPS = {
    "C1": cyclic(1),
    "C2": cyclic(2),
    "C3": cyclic(3),
    "C6": cyclic(2) * cyclic(3),
    "K4": klein_four(),
    "D3": dihedral(3),
    "D4": dihedral(4),
    "D6": cyclic(2) * dihedral(3),
    "C2xC2xC2": klein_four() * cyclic(2),
    "C2xD4": dihedral(4) * cyclic(2),
    "C3xD3": cyclic(3) * dihedral(3),
}


@pytest.fixture(params=GROUPS)
def name(request):
    return request.param


@pytest.fixture
def group(name):
    return GROUPS[name]
