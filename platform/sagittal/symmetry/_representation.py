"""Orthogonal representations as immutable values."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sagittal.errors import SymmetryError
from sagittal.quantities import Floats, Ints

from ._arrays import frozen
from ._group import Group, close_matrices
from ._sparse import SparseMap

TOLERANCE = 1e-8


@dataclass(frozen=True, eq=False)
class Summand:
    """`kron(matrices[g], eye(copies))`: coordinate `a` of copy `i` stands at `a * copies + i`."""

    matrices: Floats
    copies: int = 1
    name: str = "matrices"

    @property
    def size(self) -> int:
        return int(self.matrices.shape[1])

    @property
    def dim(self) -> int:
        return self.size * self.copies

    def dense(self) -> Floats:
        return np.kron(self.matrices, np.eye(self.copies)).astype(np.float64, copy=False)


@dataclass(frozen=True, eq=False, repr=False)
class Representation:
    """An orthogonal matrix for each element of a group, kept as a direct sum of repeated small blocks.

    `a + b` is the direct sum and `a * b` the tensor product. Build one with `from_matrices`,
    `from_generators`, `regular`, `trivial` or `signed_permutation`, or take it from a `Layout`.
    """

    group: Group
    summands: tuple[Summand, ...]

    @staticmethod
    def from_matrices(group: Group, matrices: ArrayLike, name: str = "matrices") -> "Representation":
        """From `[order, dim, dim]`, checked to be orthogonal and to multiply as the group does."""
        stack = frozen(matrices)
        if stack.ndim != 3 or stack.shape != (group.order, stack.shape[1], stack.shape[1]):
            raise SymmetryError(f"{name}: expected {group.order} square matrices, got shape {stack.shape}.")
        if not np.allclose(stack @ stack.mT, np.eye(stack.shape[1]), rtol=0, atol=TOLERANCE):
            raise SymmetryError(f"{name}: the matrices are not orthogonal.")
        for g in (0, *group.generators):
            if not np.allclose(stack[g] @ stack, stack[group.products[g]], rtol=0, atol=TOLERANCE):
                raise SymmetryError(f"{name}: the matrices do not multiply as the elements of {group} do.")
        return Representation(group, (Summand(stack, 1, name),))

    @staticmethod
    def from_generators(generators: Sequence[ArrayLike], name: str = "matrices") -> "Representation":
        """The group that orthogonal matrices generate, acting by those matrices."""
        return Representation.from_matrices(*close_matrices(generators), name)

    @property
    def dim(self) -> int:
        return sum(summand.dim for summand in self.summands)

    @property
    def character(self) -> Floats:
        """The trace of each element's matrix."""
        traces = (s.copies * np.trace(s.matrices, axis1=1, axis2=2) for s in self.summands)
        return sum(traces, np.zeros(self.group.order))

    @cached_property
    def is_signed_permutation(self) -> bool:
        return all(((np.abs(s.matrices) > TOLERANCE).sum(axis=2) == 1).all() for s in self.summands)

    @property
    def is_permutation(self) -> bool:
        return self.is_signed_permutation and all((s.matrices > -TOLERANCE).all() for s in self.summands)

    @cached_property
    def regular_copies(self) -> int:
        """`n` if this is `regular(group, n)`, otherwise 0."""
        copies, rest = divmod(self.dim, self.group.order)
        single = len(self.summands) == 1 and not rest and self.summands[0].copies == copies
        return copies if single and np.array_equal(self.summands[0].matrices, _shifts(self.group)) else 0

    @cached_property
    def sparse(self) -> tuple[SparseMap, ...]:
        """Each element's matrix as indices and weights."""
        blocks = ([(s.matrices[g], s.copies) for s in self.summands] for g in self.group.elements)
        return tuple(map(SparseMap.from_blocks, blocks))

    def matrices(self) -> Floats:
        """Dense `[order, dim, dim]`. Wide layers never need it."""
        stack = np.zeros((self.group.order, self.dim, self.dim))
        start = 0
        for summand in self.summands:
            span = slice(start, start + summand.dim)
            stack[:, span, span] = summand.dense()
            start = span.stop
        return stack

    def act(self, g: int, x: ArrayLike) -> Floats:
        """Element `g` applied along the last axis of `x`."""
        values = np.asarray(x, dtype=np.float64)
        if values.shape[-1:] != (self.dim,):
            raise SymmetryError(f"Expected {self.dim} values on the last axis, got shape {values.shape}.")
        moved: Floats = self.sparse[g].on_array(values)
        moved += 0.0  # a negated zero is plain zero, as in a matrix product
        return moved

    def orbit(self, x: ArrayLike) -> Floats:
        """`x` under every element, on a new first axis."""
        return np.stack([self.act(g, x) for g in self.group.elements])

    def repeat(self, copies: int) -> "Representation":
        """How a flattened `[dim, copies]` array moves, such as channels over time."""
        if copies < 1:
            raise SymmetryError(f"A representation needs at least one copy, not {copies}.")
        return Representation(
            self.group, tuple(Summand(s.matrices, s.copies * copies, s.name) for s in self.summands)
        )

    def restrict(self, members: Sequence[int]) -> "Representation":
        """The same action, by the subgroup on `members`."""
        summands = (Summand(frozen(s.matrices[list(members)]), s.copies, s.name) for s in self.summands)
        return Representation(self.group.subgroup(members), tuple(summands))

    def mixed_labels(self) -> Ints:
        """One label per coordinate, shared by coordinates that some element adds together."""
        touched = (np.abs(self.matrices()) > TOLERANCE).reshape(-1, self.dim).astype(np.float64)
        return frozen(_lowest_linked(touched.T @ touched > 0), np.int64)

    def orbit_labels(self) -> Ints:
        """One label per coordinate, counting from 0, shared by those that the group exchanges or mixes."""
        firsts, start = [], 0
        for summand in self.summands:
            lowest = _lowest_linked(np.abs(summand.matrices).max(axis=0) > TOLERANCE)
            firsts.append(start + (lowest[:, None] * summand.copies + np.arange(summand.copies)).ravel())
            start += summand.dim
        return frozen(np.unique(np.concatenate(firsts), return_inverse=True)[1], np.int64)

    def count_maps_to(self, other: "Representation") -> int:
        """The dimension of the equivariant linear maps: the mean product of the two characters."""
        self._check_group(other)
        return round(float(np.mean(self.character * other.character)))

    def __add__(self, other: "Representation") -> "Representation":
        self._check_group(other)
        return Representation(self.group, self.summands + other.summands)

    def __mul__(self, other: "Representation") -> "Representation":
        self._check_group(other)
        if (other.character > other.dim - TOLERANCE).all():
            return self.repeat(other.dim)
        right, label = other.matrices(), other._label()
        summands = []
        for s in self.summands:
            product = [np.kron(a, b) for a, b in zip(s.dense(), right, strict=True)]
            summands.append(Summand(frozen(product), 1, f"({s.name})*({label})"))
        return Representation(self.group, tuple(summands))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Representation) or (self.group, self.dim) != (other.group, other.dim):
            return False
        probes = np.random.default_rng(0).normal(size=(2, self.dim))  # spares the dense matrices
        return np.allclose(self.orbit(probes), other.orbit(probes), rtol=0, atol=10 * TOLERANCE)

    def __hash__(self) -> int:
        return hash((self.group, self.dim))

    def __repr__(self) -> str:
        return f"{self.group}[{self._label()}; dim {self.dim}]"

    def _label(self) -> str:
        return " + ".join(s.name if s.copies == 1 else f"{s.copies} {s.name}" for s in self.summands)

    def _check_group(self, other: "Representation") -> None:
        if self.group != other.group:
            raise SymmetryError(f"{self} and {other} represent different groups.")


def _lowest_linked(linked: NDArray[np.bool_]) -> Ints:
    """For each index, the lowest that a chain of links leads to. Each index is linked to itself."""
    lowest = np.arange(len(linked))
    while True:
        lower = np.where(linked, lowest, len(linked)).min(axis=1)
        if np.array_equal(lower, lowest):
            return lowest
        lowest = lower


def _shifts(group: Group) -> Floats:
    return frozen(np.eye(group.order)[group.products].mT)


def regular(group: Group, copies: int = 1) -> Representation:
    """The group permuting itself: `g` carries block `h` of `copies` coordinates to block `g h`."""
    return Representation(group, (Summand(_shifts(group), 1, "regular"),)).repeat(copies)


def trivial(group: Group, dim: int = 1) -> Representation:
    """Coordinates that no element changes."""
    return Representation(group, (Summand(frozen(np.ones((group.order, 1, 1))), 1, "trivial"),)).repeat(dim)


def signed_permutation(
    group: Group, permutations: ArrayLike, signs: ArrayLike = 1, name: str = "permutation"
) -> Representation:
    """`(g x)[i] = signs[g, i] * x[permutations[g, i]]`."""
    sources = np.asarray(permutations, dtype=np.int64)
    if sources.ndim != 2 or (np.sort(sources, axis=1) != np.arange(sources.shape[1])).any():
        raise SymmetryError(f"{name}: each row must be a permutation of 0 to n - 1.")
    matrices = np.eye(sources.shape[1])[sources] * np.asarray(signs)[..., None]
    return Representation.from_matrices(group, matrices, name)


def direct_sum(parts: Iterable[Representation]) -> Representation:
    """The parts side by side."""
    first, *rest = parts
    return sum(rest, first)
