"""Several frames of the same measurements."""

from dataclasses import dataclass

import numpy as np

from sagittal.errors import SymmetryError
from sagittal.quantities import Floats

from ._action import Symmetry
from ._fields import Field
from ._representation import Representation, direct_sum


@dataclass(frozen=True)
class History(Field):
    """`frames` consecutive copies of `fields`. Whether the oldest or the newest is first makes no difference.

    One `History` of all fields keeps whole frames together; one for each field keeps its frames together.
    """

    fields: tuple[Field, ...]
    frames: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "fields", tuple(self.fields))
        if not self.fields or self.frames < 1:
            raise SymmetryError(f"Field {self.name!r}: a history needs one or more fields and frames.")

    def representation(self, symmetry: Symmetry) -> Representation:
        return direct_sum([field.representation(symmetry) for field in self.fields] * self.frames)

    def components(self, symmetry: Symmetry) -> list[str]:
        parts = [f"{field.name}_{part}" for field in self.fields for part in field.components(symmetry)]
        return [f"{frame}_{part}" for frame in range(self.frames) for part in parts]

    def offsets(self, symmetry: Symmetry) -> Floats:
        return np.hstack([field.offsets(symmetry) for field in self.fields] * self.frames)

    def legs(self, symmetry: Symmetry) -> list[int | None]:
        return [leg for field in self.fields for leg in field.legs(symmetry)] * self.frames
