"""Observation groups that hold only images. They are flipped in their own shape, and need no matrices."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import combinations

from sagittal.declarations import Images
from sagittal.entries import UserValue
from sagittal.errors import SymmetryError
from sagittal.symmetry import Symmetry

from ._partners import without_side
from ._spaces import Space

_Place = tuple[str, str]  # a group and a term


@dataclass(frozen=True)
class Camera:
    """A term whose mirror image is that of term number `source` in `source_group`, flipped.

    Attributes:
        images: With the term's history, if it has one, as the first axis of the shape.
    """

    images: Images
    source_group: str
    source: int


@dataclass(frozen=True)
class ImageGroup:
    """`key` is its place in the task file."""

    key: str
    cameras: tuple[Camera, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        """Of one row: the only image's, or else flat."""
        shapes = [camera.images.shape for camera in self.cameras]
        return shapes[0] if len(shapes) == 1 else (sum(map(math.prod, shapes)),)

    @property
    def dim(self) -> int:
        return math.prod(self.shape)

    def check(self, symmetry: Symmetry) -> None:
        """Raise a `SymmetryError` that names a term which an element does not keep."""
        for camera in self.cameras:
            try:
                camera.images.check(symmetry)
            except SymmetryError as error:
                raise SymmetryError(f"{self.key}.{camera.images.name}: {error}") from None

    def describe(self) -> str:
        return ", ".join(f"{camera.images.name} {list(camera.images.shape)}" for camera in self.cameras)

    def table(self) -> list[tuple[str, tuple[int, ...], int, str, int]]:
        """As the mirror file has it."""
        return [
            (c.images.name, c.images.shape, c.images.axis, c.source_group, c.source) for c in self.cameras
        ]


def read_image_groups(spaces: Mapping[str, Space], entries: Mapping[str, UserValue]) -> dict[str, ImageGroup]:
    """`partner` is a term of the same group, or `GROUP.TERM`. One of the two may say it."""
    fields: dict[_Place, Images] = {}
    for group, space in spaces.items():
        if space.frames > 1 and len(space.terms) > 1:
            raise entries[group].error("several images take a history only `by: term`.")
        for term in space.terms:
            if isinstance(term.field, Images):
                frames = space.frames * term.frames
                shape = (frames, *term.field.shape) if frames > 1 else term.field.shape
                fields[group, term.name] = replace(term.field, shape=shape)
    sources = _sources(fields, entries)
    alone = [place for place in fields if place not in sources]
    check_named_sides({f"{group}.{term}": entries[group][term] for group, term in alone})
    groups = {}
    for group, space in spaces.items():
        cameras = []
        for term in space.terms:
            source_group, source = sources.get((group, term.name), (group, term.name))
            index = list(entries[source_group].table()).index(source)
            cameras.append(Camera(fields[group, term.name], source_group, index))
        groups[group] = ImageGroup(space.key, tuple(cameras))
    return groups


def check_named_sides(images: Mapping[str, UserValue]) -> None:
    """Images named for two sides are not flipped in place unless the file says so."""
    silent = [name for name, entry in images.items() if not entry["partner"]]
    for first, second in combinations(silent, 2):
        if without_side(first) == without_side(second):
            raise images[first].error(
                f"is {second} its mirror image? Then give `partner: {second}`. "
                "A camera on the mirror plane is its own partner."
            )


def _sources(fields: Mapping[_Place, Images], entries: Mapping[str, UserValue]) -> dict[_Place, _Place]:
    sources: dict[_Place, _Place] = {}
    for place, field in fields.items():
        group, term = place
        key = entries[group][term]["partner"]
        if not key:
            continue
        choices = {f"{g}.{t}": (g, t) for g, t in fields} | {t: (g, t) for g, t in fields if g == group}
        other = choices[key.choice("image", choices)]
        theirs = entries[other[0]][other[1]]
        same = all(entries[group][term][name].value == theirs[name].value for name in ("scale", "clip"))
        if not same or replace(fields[other], name=term) != field:
            raise key.error("partners need the same shape, history, scale and clip.")
        if sources.setdefault(place, other) != other or sources.setdefault(other, place) != place:
            raise key.error("an image can have only one partner.")
    return sources
