import itertools
from dataclasses import FrozenInstanceError

import numpy as np
import pytest

from sagittal.errors import SymmetryError
from sagittal.symmetry import Group, Representation, cyclic, dihedral, klein_four, regular, trivial
from sagittal.symmetry.irreps import commutant, irreps


def test_axioms_and_name(group, name):
    table = group.table
    for g, h, k in itertools.product(group.elements, repeat=3):
        assert table[table[g][h]][k] == table[g][table[h][k]]
    assert all(table[g][0] == table[0][g] == g for g in group.elements)
    assert all(table[g][inverse] == table[inverse][g] == 0 for g, inverse in enumerate(group.inverses))
    assert group.name == name
    assert group.is_abelian == ("D" not in name)


def test_generators_rebuild_the_group(group):
    matrices = regular(group).matrices()
    assert Group.from_generators([matrices[g] for g in group.generators]).name == group.name


@pytest.mark.parametrize("whole", [cyclic(6), klein_four(), dihedral(3), dihedral(4)])
def test_subgroups_against_brute_force(whole):
    subsets = (s for n in whole.elements for s in itertools.combinations(whole.elements, n + 1))
    closed = [s for s in subsets if all(whole.table[g][h] in s for g in s for h in s)]
    assert whole.subgroups() == closed


def test_subgroups_by_name():
    group = Group(klein_four().table, ("e", "left_right", "front_back", "half_turn"))
    assert group.find_subgroup("C2") == (0, 1)
    assert group.find_subgroup("front_back") == (0, 2)
    assert group.find_subgroup("front_back+half_turn") == (0, 1, 2, 3)
    with pytest.raises(SymmetryError, match="C1, C2, K4, left_right"):
        group.find_subgroup("C3")


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Group([[0, 1], [1, 1]]), "every element once"),
        (lambda: Group([[1, 0], [0, 1]]), "identity"),
        (lambda: Group([[0, 1, 2], [1, 0, 2], [2, 1, 0]]), "associative"),
        (lambda: Group.from_generators([[[2.0]]]), "do not close"),
        (lambda: cyclic(0), "n >= 1"),
        (lambda: cyclic(4).subgroup([0, 1]), "not closed"),
        (lambda: Representation.from_matrices(cyclic(2), [[[1]], [[2]]]), "not orthogonal"),
        (lambda: Representation.from_matrices(cyclic(3), [[[1]], [[-1]], [[-1]]]), "do not multiply"),
        (lambda: regular(cyclic(4)) + regular(klein_four()), "different groups"),
    ],
)
def test_what_is_no_group_or_representation_is_refused(build, message):
    with pytest.raises(SymmetryError, match=message):
        build()


def test_sums_and_products_are_the_representations_that_linear_algebra_says(group):
    a = regular(group, 2) + trivial(group)
    b = Representation.from_matrices(group, irreps(group)[-1])
    product = (a * b).matrices()
    np.testing.assert_allclose(product, list(map(np.kron, a.matrices(), b.matrices())))
    np.testing.assert_allclose(product[:, None] @ product, product[group.products], atol=1e-12)
    np.testing.assert_allclose((a + b).character, np.trace((a + b).matrices(), axis1=1, axis2=2))
    x = np.random.default_rng(0).normal(size=(5, a.dim))
    np.testing.assert_allclose(a.orbit(x), x @ a.matrices().mT, atol=1e-12)
    assert a * trivial(group, 3) == a.repeat(3)


def test_irreps_are_irreducible_and_complete(group):
    assert sum(stack.shape[1] ** 2 / len(commutant(stack)) for stack in irreps(group)) == group.order


def test_representations_are_immutable_values():
    space = regular(cyclic(2), 3)
    assert {space: 1}[Representation.from_matrices(cyclic(2), space.matrices())] == 1
    assert space != trivial(cyclic(2), 6)
    assert repr(space + trivial(cyclic(2))) == "C2[3 regular + trivial; dim 7]"
    with pytest.raises(FrozenInstanceError):
        space.summands = ()
    with pytest.raises(ValueError, match="read-only"):
        space.summands[0].matrices[0] = 0
