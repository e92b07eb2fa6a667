"""A row of named fields, and the action of a robot's group on it."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from sagittal.errors import SymmetryError, unknown
from sagittal.quantities import Floats

from ._action import Symmetry
from ._arrays import frozen
from ._fields import Field
from ._history import History
from ._representation import Representation, direct_sum

ArrayT = TypeVar("ArrayT")

_CHUNK = 2**15  # values at a time, to stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Layout:
    """The last axis of an array as consecutive `fields`: `g x = representation(g) x + offsets[g]`."""

    symmetry: Symmetry
    fields: Sequence[Field]

    def __post_init__(self) -> None:
        object.__setattr__(self, "fields", tuple(self.fields))
        names = [field.name for field in self.fields]
        if not names or len(set(names)) != len(names):
            raise SymmetryError(f"A layout needs one or more fields with distinct names, got {names}.")
        _ = self.representation

    @cached_property
    def representation(self) -> Representation:
        return direct_sum(field.representation(self.symmetry) for field in self.fields)

    @cached_property
    def offsets(self) -> Floats:
        return frozen(np.concatenate([field.offsets(self.symmetry) for field in self.fields], axis=1))

    @property
    def dim(self) -> int:
        return self.representation.dim

    @property
    def channels(self) -> list[str]:
        return [f"{field.name}_{part}" for field in self.fields for part in field.components(self.symmetry)]

    @property
    def units(self) -> list[str]:
        return [field.unit for field in self.fields for _ in field.components(self.symmetry)]

    @property
    def legs(self) -> list[int | None]:
        """For each channel, the one leg that it belongs to, if any."""
        return [leg for field in self.fields for leg in field.legs(self.symmetry)]

    @cached_property
    def slices(self) -> Mapping[str, slice]:
        """Where each field stands, by name."""
        ends = np.cumsum([0, *(len(field.components(self.symmetry)) for field in self.fields)]).tolist()
        return {field.name: slice(ends[k], ends[k + 1]) for k, field in enumerate(self.fields)}

    def transform(self, x: ArrayT, g: int | str) -> ArrayT:
        """A NumPy array or a tensor `[..., dim]` under one element, given by index or name."""
        names = self.symmetry.group.names
        if g not in names and g not in range(len(names)):
            raise SymmetryError(unknown("element", g, names))
        index = names.index(g) if isinstance(g, str) else g
        moved: ArrayT = self._images(x, [index])[0]
        return moved

    def orbit(self, x: ArrayT) -> ArrayT:
        """A NumPy array or a tensor `[..., dim]` under every element: `[order, ..., dim]`."""
        moved: ArrayT = self._images(x, self.symmetry.group.elements)
        return moved

    def standardisation(self, x: ArrayLike) -> tuple[Floats, Floats]:
        """The mean and scale of rows `x` over whole orbits, so that `(x - mean) / scale` commutes.

        Channels that an element mixes share one scale, and a constant channel gets scale 1.
        Standardised values move linearly, by `representation` alone.
        """
        rows = np.asarray(x).reshape(-1, self.dim)
        centre = rows.mean(axis=0, dtype=np.float64)
        chunks = (chunk - centre for chunk in np.array_split(rows, len(rows) // 65536 + 1))
        covariance = sum(chunk.T @ chunk for chunk in chunks) / len(rows)
        centres = self.orbit(centre)
        spreads = [
            move.on_array(move.on_array(covariance).T).diagonal() for move in self.representation.sparse
        ]
        variance = np.mean(spreads, axis=0) + centres.var(0)
        labels = self.representation.mixed_labels()
        scale = np.sqrt(np.bincount(labels, variance)[labels] / np.bincount(labels)[labels])
        return centres.mean(axis=0), np.where(scale > 1e-9, scale, 1.0)

    def to_dict(self) -> dict[str, Any]:
        """Plain values only."""
        return {"symmetry": self.symmetry.to_dict(), "fields": [_plain(field) for field in self.fields]}

    @staticmethod
    def from_dict(values: Mapping[str, Any]) -> "Layout":
        """The inverse of `to_dict`, for field types that are already imported."""
        return Layout(Symmetry.from_dict(values["symmetry"]), [_typed(entry) for entry in values["fields"]])

    def _images(self, x: Any, elements: Sequence[int]) -> Any:
        """`[elements, ..., dim]` in the library, device and floating-point precision of `x`."""
        is_tensor = hasattr(x, "new_tensor")
        if is_tensor:
            x = x if x.is_floating_point() else x.float()
        else:
            x = np.asarray(x)
            x = x if x.dtype.kind == "f" else x.astype(np.float64)
        if tuple(x.shape[-1:]) != (self.dim,):
            sizes = ", ".join(f"{name} {s.stop - s.start}" for name, s in self.slices.items())
            raise SymmetryError(
                f"Expected {self.dim} values on the last axis ({sizes}), got {tuple(x.shape)}."
            )
        # Adding plain zeros also turns a negated zero into one, as a matrix product does.
        moves = [(self.representation.sparse[g], self.offsets[g] + 0.0) for g in elements]
        if is_tensor:
            images = x.new_empty((len(moves), *x.shape))
            for k, (move, offset) in enumerate(moves):
                images[k] = move.on_tensor(x).add_(x.new_tensor(offset))
            return images
        rows = x.reshape(-1, self.dim)
        images, step = np.empty((len(moves), *rows.shape), x.dtype), _CHUNK // self.dim + 1
        for start in range(0, len(rows), step):
            for image, (move, offset) in zip(images[:, start : start + step], moves, strict=True):
                move.on_array(rows[start : start + step], out=image)
                image += offset.astype(x.dtype, copy=False)
        return images.reshape(len(moves), *x.shape)


def _plain(field: Field) -> dict[str, Any]:
    inner = {"fields": [_plain(part) for part in field.fields]} if isinstance(field, History) else {}
    return {"type": type(field).__name__, **asdict(field), **inner}


def _typed(entry: Mapping[str, Any]) -> Field:
    types, settings = _subclasses(Field), {key: value for key, value in entry.items() if key != "type"}
    if entry["type"] not in types:
        raise SymmetryError(unknown("field type", entry["type"], types))
    if issubclass(types[entry["type"]], History):
        settings["fields"] = [_typed(part) for part in settings["fields"]]
    field: Field = types[entry["type"]](**settings)
    return field


def _subclasses(base: type) -> dict[str, type[Field]]:
    found: dict[str, type[Field]] = {}
    children: Sequence[type[Field]] = base.__subclasses__()
    for child in children:
        found |= {child.__name__: child, **_subclasses(child)}
    return found
