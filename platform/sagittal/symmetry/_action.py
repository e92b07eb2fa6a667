"""How a group moves one robot: its space, its joints and its legs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from sagittal.errors import SymmetryError, unknown
from sagittal.quantities import Floats, Ints

from ._arrays import frozen
from ._group import Group
from ._representation import Representation, signed_permutation


@dataclass(frozen=True, eq=False, repr=False)
class Symmetry:
    """Plain numbers, with no robot model behind them, so that a checkpoint can carry them.

    Element `g` moves a base-frame point `x` to `rotations[g] (x - centre) + centre`, and joint
    positions by `(g q)[i] = signs[g, i] * q[permutations[g, i]] + offsets[g, i]`.

    Attributes:
        legs: The indices of each leg's joints, by leg name, in leg order.
        prismatic: The indices of the sliding joints; all others are angles.
    """

    group: Group
    rotations: Floats
    joints: tuple[str, ...]
    permutations: Ints
    signs: Floats
    offsets: Floats
    legs: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    prismatic: tuple[int, ...] = ()
    centre: Floats = field(default_factory=lambda: np.zeros(3))

    def __post_init__(self) -> None:
        for name in ("rotations", "signs", "offsets", "centre"):
            object.__setattr__(self, name, frozen(getattr(self, name)))
        object.__setattr__(self, "permutations", frozen(self.permutations, np.int64))
        object.__setattr__(self, "joints", tuple(self.joints))
        object.__setattr__(self, "prismatic", tuple(map(int, self.prismatic)))
        object.__setattr__(self, "legs", {leg: tuple(map(int, js)) for leg, js in self.legs.items()})
        shape = (self.group.order, len(self.joints))
        if {self.permutations.shape, self.signs.shape, self.offsets.shape} != {shape} or self.space.dim != 3:
            raise SymmetryError(f"Expected 3x3 rotations, and joint tables of shape {shape}.")
        composed = self.joint_space.orbit(self.offsets) + self.offsets[:, None]
        if not np.allclose(composed, self.offsets[self.group.products], rtol=0, atol=1e-8):
            raise SymmetryError("The joint offsets do not compose: no pose is left in place by the group.")
        _ = self.leg_permutations

    @cached_property
    def space(self) -> Representation:
        """How vectors move."""
        return Representation.from_matrices(self.group, self.rotations, "vector")

    @cached_property
    def axial_space(self) -> Representation:
        """How pseudovectors move: `det(R) R`."""
        handedness = np.sign(np.linalg.det(self.rotations))[:, None, None]
        return Representation.from_matrices(self.group, handedness * self.rotations, "pseudovector")

    @cached_property
    def joint_space(self) -> Representation:
        """How joint velocities and torques move."""
        return signed_permutation(self.group, self.permutations, self.signs, "joints")

    @cached_property
    def leg_permutations(self) -> Ints:
        """`[order, legs]`: under `g`, leg `i` takes the values of leg `leg_permutations[g, i]`."""
        index = {frozenset(joints): k for k, joints in enumerate(self.legs.values())}
        if len(index) != len(self.legs):
            raise SymmetryError(f"Two of the legs {', '.join(self.legs)} have the same joints.")
        table = np.zeros((self.group.order, len(self.legs)), dtype=np.int64)
        for g in self.group.elements:
            for k, (leg, joints) in enumerate(self.legs.items()):
                source = frozenset(self.permutations[g, list(joints)].tolist())
                if source not in index:
                    raise SymmetryError(
                        f"{self.group.names[g]} pairs leg {leg} with a limb that is not among the legs "
                        f"({', '.join(self.legs)}). Name that limb too, or choose a smaller group."
                    )
                table[g, k] = index[source]
        return frozen(table, np.int64)

    @property
    def mirrored_legs(self) -> list[list[str]]:
        """The pairs of legs that the first mirror swaps; for a discovered group, left with right."""
        mirrors = np.flatnonzero(np.isclose(self.space.character, 1) & (np.linalg.det(self.rotations) < 0))
        names, sources = list(self.legs), self.leg_permutations[mirrors[:1]].ravel()
        return [[names[k], names[source]] for k, source in enumerate(sources) if k < source]

    def subgroup(self, choice: str | Sequence[int]) -> "Symmetry":
        """The same robot under a subgroup, given by elements or by a name for `Group.find_subgroup`."""
        members = list(self.group.find_subgroup(choice) if isinstance(choice, str) else choice)
        tables = {n: getattr(self, n)[members] for n in ("rotations", "permutations", "signs", "offsets")}
        return replace(self, group=self.group.subgroup(members), **tables)

    def with_joints(self, names: Sequence[str]) -> "Symmetry":
        """The same action on these joints, in this order. Legs left with no joint are dropped."""
        for name in names:
            if name not in self.joints:
                raise SymmetryError(unknown("joint", name, self.joints))
            if names.count(name) > 1:
                raise SymmetryError(f"Joint {name!r} is named twice.")
        kept = [self.joints.index(name) for name in names]
        place = np.full(len(self.joints), -1)
        place[kept] = range(len(kept))
        unpaired = np.argwhere(place[self.permutations[:, kept]] < 0)
        if len(unpaired):
            g, i = unpaired[0]
            partner = self.joints[self.permutations[g, kept[i]]]
            raise SymmetryError(f"{self.group.names[g]} pairs {names[i]!r} with {partner!r}: name both.")
        legs = {leg: tuple(place[j] for j in js if j in kept) for leg, js in self.legs.items()}
        return replace(
            self,
            joints=tuple(names),
            permutations=place[self.permutations[:, kept]],
            signs=self.signs[:, kept],
            offsets=self.offsets[:, kept],
            legs={leg: joints for leg, joints in legs.items() if joints},
            prismatic=tuple(place[j] for j in self.prismatic if j in kept),
        )

    def to_dict(self) -> dict[str, Any]:
        """Plain values only."""
        values = {f.name: getattr(self, f.name) for f in fields(self)}
        plain = {key: v.tolist() if isinstance(v, np.ndarray) else v for key, v in values.items()}
        return plain | {"group": {"table": self.group.table, "names": self.group.names}}

    @staticmethod
    def from_dict(values: Mapping[str, Any]) -> "Symmetry":
        return Symmetry(**{**values, "group": Group(**values["group"])})

    def __repr__(self) -> str:
        return f"Symmetry({self.group}, {len(self.joints)} joints, legs {list(self.legs)})"
