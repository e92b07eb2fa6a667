"""Finite groups as multiplication tables. An element is its index, and 0 is the identity."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from sagittal.errors import SymmetryError, unknown
from sagittal.quantities import Floats, Ints

from ._arrays import frozen

MAX_ORDER = 1024


@dataclass(frozen=True, repr=False)
class Group:
    """`table[g][h]` is the product `g h`: first `h`, then `g`. Groups with one table are equal."""

    table: tuple[tuple[int, ...], ...]
    names: tuple[str, ...] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "table", tuple(tuple(int(k) for k in row) for row in self.table))
        default = ("e", *(f"g{g}" for g in range(1, self.order)))
        object.__setattr__(self, "names", tuple(self.names) or default)
        if len(set(self.names)) != self.order or len(self.names) != self.order:
            raise SymmetryError(f"A group of order {self.order} needs as many distinct element names.")
        if not self.table or any(sorted(row) != list(self.elements) for row in self.table):
            raise SymmetryError("Each row of a multiplication table must hold every element once.")
        table = self.products
        if (table[0] != self.elements).any() or (table[:, 0] != self.elements).any():
            raise SymmetryError("Element 0 of a multiplication table must be the identity.")
        if any((table[table[g]] != table[g][table]).any() for g in self.generators):
            raise SymmetryError("The multiplication table is not associative.")

    @staticmethod
    def from_generators(generators: Sequence[ArrayLike]) -> "Group":
        """The group that these square matrices generate."""
        return close_matrices(generators)[0]

    @property
    def order(self) -> int:
        return len(self.table)

    @property
    def elements(self) -> range:
        return range(self.order)

    @cached_property
    def products(self) -> Ints:
        """The table as an array."""
        return frozen(self.table, np.int64)

    @cached_property
    def inverses(self) -> tuple[int, ...]:
        return tuple(row.index(0) for row in self.table)

    @cached_property
    def generators(self) -> tuple[int, ...]:
        """A few elements whose products give all the others."""
        chosen: list[int] = []
        reached: tuple[int, ...] = (0,)
        for g in self.elements:
            if g not in reached:
                chosen.append(g)
                reached = self.span(chosen)
        return tuple(chosen)

    @property
    def is_abelian(self) -> bool:
        return bool((self.products == self.products.T).all())

    @cached_property
    def name(self) -> str:
        """The abstract group: `C1`, `C3`, `K4`, `D3`, `C2xC2xC2`, ..."""
        return _structure_name(self)

    def span(self, generators: Iterable[int]) -> tuple[int, ...]:
        """The elements of the smallest subgroup that holds `generators`, in order."""
        steps, found, seen = list(generators), [0], {0}
        for g in found:
            fresh = {self.table[g][step] for step in steps} - seen
            seen |= fresh
            found.extend(fresh)
        return tuple(sorted(found))

    def subgroups(self) -> list[tuple[int, ...]]:
        """The elements of every subgroup, smallest first."""
        found: dict[tuple[int, ...], tuple[int, ...]] = {(0,): ()}
        queue: list[tuple[int, ...]] = [(0,)]
        for members in queue:
            for g in set(self.elements) - set(members):
                larger = self.span((*found[members], g))
                if larger not in found:
                    found[larger] = (*found[members], g)
                    queue.append(larger)
        return sorted(found, key=lambda members: (len(members), members))

    def subgroup(self, members: Sequence[int]) -> "Group":
        """The group on `members`, numbered in the order given."""
        if sorted(members) != list(self.span(members)):
            raise SymmetryError(f"Elements {list(members)} of {self.name} are not closed under products.")
        index = {g: k for k, g in enumerate(members)}
        table = tuple(tuple(index[self.table[g][h]] for h in members) for g in members)
        return Group(table, tuple(self.names[g] for g in members))

    def find_subgroup(self, name: str) -> tuple[int, ...]:
        """The elements of the first subgroup called `name`, or spanned by element names joined by `+`."""
        parts = name.split("+")
        if set(parts) <= set(self.names):
            return self.span(self.names.index(part) for part in parts)
        first: dict[str, tuple[int, ...]] = {}
        for members in self.subgroups():
            first.setdefault(self.subgroup(members).name, members)
        if name not in first:
            raise SymmetryError(unknown(f"subgroup of {self.name}", name, [*first, *self.names[1:]]))
        return first[name]

    def __mul__(self, other: "Group") -> "Group":
        """The direct product; the pair `(g, h)` is element `g * other.order + h`."""
        order = self.order * other.order
        table = self.products[:, None, :, None] * other.order + other.products[None, :, None, :]
        return Group(table.reshape(order, order).tolist())

    def __repr__(self) -> str:
        return self.name


def close_matrices(generators: Sequence[ArrayLike]) -> tuple[Group, Floats]:
    """The group that square matrices generate, and the matrix of each of its elements."""
    steps = [np.asarray(generator, dtype=np.float64) for generator in generators]
    size = len(np.atleast_1d(steps[0])) if steps else 1
    if any(step.shape != (size, size) for step in steps):
        raise SymmetryError("Generators must be square matrices of one size.")
    matrices = np.eye(size)[None]
    moves: list[list[int]] = [[] for _ in steps]  # moves[s][g] is the product of generator s and g
    origins: list[tuple[int, int]] = []  # element k + 1 is that product for (s, g) = origins[k]
    g = 0
    while g < len(matrices):
        for s, step in enumerate(steps):
            product = step @ matrices[g]
            distance = np.abs(matrices - product).max(axis=(1, 2))
            if distance.min() < 1e-6:
                moves[s].append(int(distance.argmin()))
                continue
            if len(matrices) == MAX_ORDER or not np.abs(product).max() < 1e6:
                raise SymmetryError(f"The generators do not close into a group of order {MAX_ORDER} or less.")
            moves[s].append(len(matrices))
            origins.append((s, g))
            matrices = np.concatenate([matrices, product[None]])
        g += 1
    table = [tuple(range(len(matrices)))]
    for s, g in origins:
        table.append(tuple(moves[s][h] for h in table[g]))
    return Group(tuple(table)), matrices


def cyclic(n: int) -> Group:
    """The `n` turns about one axis."""
    if n < 1:
        raise SymmetryError(f"A cyclic or dihedral group needs n >= 1, not {n}.")
    return Group(tuple(tuple((g + h) % n for h in range(n)) for g in range(n)))


def dihedral(n: int) -> Group:
    """The `n` turns and `n` mirrors of a regular polygon; element `n f + k` is `turn^k mirror^f`."""
    pairs = [(flip, k) for flip in (0, 1) for k in cyclic(n).elements]
    return Group(tuple(tuple(n * (f ^ e) + (k - j if f else k + j) % n for e, j in pairs) for f, k in pairs))


def klein_four() -> Group:
    """Two perpendicular mirrors and their half turn."""
    return cyclic(2) * cyclic(2)


def _structure_name(group: Group) -> str:
    """Cyclic and dihedral groups and their direct products by name; any other as `G` and its order."""
    cycles = [group.span([g]) for g in group.elements]
    longest = max(cycles, key=len)
    if len(longest) == group.order:
        return f"C{group.order}"
    if 2 * len(longest) == group.order and all(
        len(cycles[g]) == 2 for g in group.elements if g not in longest
    ):
        return "K4" if group.order == 4 else f"D{len(longest)}"
    proper = group.subgroups()[1:-1]
    for first in proper:
        for second in proper:
            if (
                len(first) * len(second) == group.order
                and set(first) & set(second) == {0}
                and all(group.table[g][h] == group.table[h][g] for g in first for h in second)
            ):
                return f"{group.subgroup(first).name}x{group.subgroup(second).name}".replace("K4", "C2xC2")
    return f"G{group.order}"
