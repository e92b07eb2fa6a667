"""One term of an observation group or of the actions: a field as the simulator cuts, clips and scales it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sagittal.declarations import (
    MAX_CHANNELS,
    TYPES,
    RobotParts,
    read_components,
    read_field,
    read_legs,
    read_type,
)
from sagittal.entries import UserValue
from sagittal.errors import SymmetryError
from sagittal.quantities import Floats
from sagittal.symmetry import Field, Symmetry

from ._fitted import FittedMoves, read_fitted
from ._moves import Moves

_KEYS = ("type", "components", "history", "scale", "clip", "partner")


@dataclass(frozen=True)
class Sensor:
    """Where in the base frame a velocity is measured, and the term that holds the angular velocity."""

    position: tuple[float, ...]
    angular_velocity: str


@dataclass(frozen=True, eq=False)
class Term:
    """`frames` consecutive copies of `scale * clip(field[components])`.

    Attributes:
        kind: The type's name in the task file.
        clip: `[components, 2]`, low then high.
        once: Whether it follows its group's whole frames, instead of standing in each.
        partners: The terms that an element exchanges it with, itself included; none if it stands alone.
        fitted: How it moves, if that was measured and not derived from a type.
    """

    name: str
    kind: str
    field: Field
    legs: tuple[str, ...]
    components: tuple[str, ...]
    frames: int
    scale: Floats
    clip: Floats
    sensor: Sensor | None
    once: bool = False
    partners: tuple[str, ...] = ()
    fitted: FittedMoves | None = None

    @property
    def dim(self) -> int:
        return self.frames * len(self.components)

    @staticmethod
    def on_legs(symmetry: Symmetry, legs: tuple[str, ...]) -> Symmetry:
        """The same action on these legs, in this order."""
        return replace(symmetry, legs={leg: symmetry.legs[leg] for leg in legs})

    def moves(self, symmetry: Symmetry) -> Moves:
        """How one frame moves. A `SymmetryError` names what an element does not keep."""
        if symmetry not in self._known:
            self._known[symmetry] = self._moves(self.on_legs(symmetry, self.legs))
        return self._known[symmetry]

    @cached_property
    def _known(self) -> dict[Symmetry, Moves]:
        return {}

    def _moves(self, symmetry: Symmetry) -> Moves:
        whole, names = self.field.components(symmetry), symmetry.group.names
        chosen = [whole.index(part) for part in self.components]
        rows = self.field.representation(symmetry).matrices()[:, chosen]
        moves = Moves(rows[:, :, chosen], self.field.offsets(symmetry)[:, chosen]).rounded(13)
        lacking = np.argwhere((np.abs(rows) > 1e-9) & ~np.isin(whole, self.components))
        if len(lacking):
            g, i, j = lacking[0]
            raise SymmetryError(
                f"{names[g]} makes {self.components[i]} from {whole[j]}, which the term does not have."
            )
        for name, matrix, offset in zip(names, moves.matrices, moves.offsets, strict=True):
            self._check_scale(name, matrix)
            if np.isfinite(self.clip).any():
                self._check_clip(name, matrix, offset)
        return Moves(moves.matrices, moves.offsets * self.scale)

    def _check_scale(self, element: str, matrix: Floats) -> None:
        unequal = np.argwhere((matrix != 0) & ~np.isclose(self.scale[:, None], self.scale, 1e-6, 0))
        if len(unequal):
            i, j = unequal[0]
            raise SymmetryError(
                f"{element} does not keep the scale: {self.components[i]} takes the value of "
                f"{self.components[j]}, and their scales differ."
            )

    def _check_clip(self, element: str, matrix: Floats, offset: Floats) -> None:
        for i, row in enumerate(matrix):
            j, *others = np.flatnonzero(row).tolist()
            if others and np.isfinite(self.clip[[i, j, *others]]).any():
                raise SymmetryError(
                    f"{element} does not keep the clip: it mixes channels into {self.components[i]}."
                )
            low, high = np.sort(row[j] * self.clip[j]) + offset[i]
            if not np.allclose([low, high], self.clip[i], rtol=1e-6, atol=5e-3 if offset[i] else 0):
                raise SymmetryError(
                    f"{element} does not keep the clip: it gives {self.components[i]} the range "
                    f"[{low:g}, {high:g}] (from {self.components[j]}), "
                    f"not [{self.clip[i, 0]:g}, {self.clip[i, 1]:g}]."
                )


def read_term(name: str, entry: UserValue, parts: RobotParts, *, action: bool) -> Term:
    """From a type's name, or a table with `type`. An action's scale multiplies what the policy gives."""
    kind = read_type(entry, parts)
    if isinstance(entry.value, dict):
        entry.table([key for key in _keys(kind) if not (action and key == "history")])
    field, legs = read_field(name, entry, parts), read_legs(kind, entry, parts)
    whole = field.components(Term.on_legs(parts.symmetry.subgroup([0]), legs))
    components = read_components(kind, entry, parts, whole)
    scale = np.array(entry["scale"].each(components, 1.0))
    if not scale.all():
        raise entry["scale"].error("0 would erase a channel.")
    sensor = None
    if kind == "sensor_velocity":
        sensor = Sensor(entry["position"].numbers(3), entry["angular_velocity"].text())
    frames = entry["history"].count(MAX_CHANNELS) if entry["history"] else 1
    clip = _clip(entry["clip"], components)
    fitted = read_fitted(name, entry, len(components), parts) if kind == "fitted" else None
    scale = 1 / scale if action else scale
    return Term(name, kind, field, legs, components, frames, scale, clip, sensor, fitted=fitted)


def _keys(kind: str) -> tuple[str, ...]:
    match kind:
        case "fitted":
            return ("type", "history", *TYPES[kind].keys)
        case "image":
            return tuple(key for key in (*_KEYS, *TYPES[kind].keys) if key != "components")
        case "joint_offsets":
            return (*_KEYS, *TYPES[kind].keys, "default_pose")
    return (*_KEYS, *TYPES[kind].keys)


def _clip(entry: UserValue, components: tuple[str, ...]) -> Floats:
    def bounds(item: UserValue) -> tuple[float, float]:
        if isinstance(item.value, list):
            low, high = (end.number(finite=False) for end in item.items("numbers, low then high", 2))
        else:
            low, high = -item.number(finite=False), item.number(finite=False)
        if not low < high:
            raise item.expected("[low, high] with low below high, or one positive number")
        return low, high

    if isinstance(entry.value, dict):
        return np.array(entry.by_name(components, bounds, (-np.inf, np.inf)))
    return np.array([bounds(entry) if entry else (-np.inf, np.inf)] * len(components))
