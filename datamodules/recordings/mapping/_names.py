"""A file's own `joint_names`, which outrank any order that is assumed or written in a mapping."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from sagittal.datamodules.recordings.formats import MAPPED_KEY, Source, fold, is_bag, listed, open_source
from sagittal.datamodules.recordings.schema import Origin, Schema
from sagittal.errors import DataError
from sagittal.symmetry import JointValues, Symmetry

from ._file import LogMapping
from ._guesses import words


class JointNames:
    """Puts the columns of each field of joints in the order that the file's names give.

    Attributes:
        applied: Whether the names have settled the order of the first such field.
    """

    def __init__(self, source: Source, schema: Schema, notes: list[str]) -> None:
        self._source, self._schema, self._notes = source, schema, notes
        symmetry = schema.layout.symmetry
        fields = [field for field in schema.layout.fields if isinstance(field, JointValues)]
        self._fields = {field.name: field.components(symmetry) for field in fields}
        self._names: list[str] = []
        try:
            self._names = source.names("joint_names") if fields and not schema.nameless else []
        except DataError as error:
            self._unused(str(error).removeprefix(f"{source.path}: "))
        self._joints = robot_joints(self._names, symmetry.joints, schema.joint_names)
        self.applied = False

    def spell(self, origin: Origin) -> tuple[Origin, int]:
        """The origin in the file's order, and the number of columns that the file has for it."""
        wanted, width = self._fields.get(origin.name), len(origin.order)
        if not wanted or not self._names or origin.own_order or not _is_positional(origin.columns):
            return origin, width
        unclear = [joint for joint in wanted if self._joints.count(joint) != 1]
        if unclear and len(self._names) > 1 and None not in self._joints and not self._schema.joint_names:
            raise DataError(
                f"{self._source.path}: its joint_names must name each of {listed(unclear, 4)} once. Check "
                "the robot. If the names are wrong, write `fields: {joint_names: omit}` in a mapping."
            )
        if unclear:
            self._unused(f"they do not name {listed(unclear, 3)}. Match them under `joints` in a mapping.")
            return origin, width
        logged = (
            self._joints if self._has(origin, len(self._joints)) else [j for j in self._joints if j in wanted]
        )
        order = [logged.index(joint) for joint in wanted]
        if order != origin.order and len(logged) == width:
            instead = "the mapping's `joints`" if self._schema.joint_names else "the robot's"
            self._notes.append(f"Joints are read in the order of the file's joint_names, not of {instead}.")
        self.applied |= origin.name == next(iter(self._fields))
        return replace(origin, order=order), len(logged)

    def _has(self, origin: Origin, width: int) -> bool:
        if not isinstance(origin.columns, str):
            return len(origin.columns) == width
        for name in origin.spellings:
            with suppress(DataError):
                return bool(self._source.locate(origin.name, name, width))
        return False

    def _unused(self, reason: str) -> None:
        if not self._schema.joint_names:
            self._notes.append(f"The file's joint_names are not used: {reason}")


def robot_joints(names: Sequence[str], joints: Sequence[str], renamed: Mapping[str, str]) -> list[str | None]:
    """The robot's joint for each name, or None. Letter case, separators and the word `joint` do not count."""

    def bare(name: str) -> str:
        return " ".join(word for word in words(name) if word != "joint") or fold(name)

    exact = {joint: joint for joint in joints} | dict(renamed)
    loose: dict[str, set[str]] = {}
    for name, joint in exact.items():
        loose.setdefault(bare(name), set()).add(joint)
    unique = {name: found.pop() for name, found in loose.items() if len(found) == 1}
    return [exact.get(name) or unique.get(bare(name)) for name in names]


def completed(mapping: LogMapping, symmetry: Symmetry, files: Sequence[Path]) -> LogMapping:
    """With what the first file says of itself: that it has only some joints, or as a copy some legs."""
    if not files or is_bag(files[0]) or mapping.fields.get("joint_names") == "omit":
        return mapping
    with suppress(DataError):  # reading says so
        source = open_source(files[0])
        joints = robot_joints(source.names("joint_names"), symmetry.joints, {})
        if not mapping.joints and None not in joints and 1 < len(set(joints)) < len(symmetry.joints):
            mapping = replace(mapping, joints={joint: joint for joint in joints if joint})
        if source.text(MAPPED_KEY):
            legs = source.names("leg_names")
            if not mapping.legs and set(legs) < set(symmetry.legs):
                mapping = replace(mapping, legs={leg: leg for leg in legs})
    return mapping


def _is_positional(columns: str | Sequence[str]) -> bool:
    """An array, or columns that count up. Any other list names its joints, or puts them in order itself."""
    if isinstance(columns, str):
        return True
    found = [re.fullmatch(r"(.*?)([0-9]{1,9})([^0-9]*)", column) for column in columns]
    starts = {(parts[1], int(parts[2]) - k, parts[3]) if parts else None for k, parts in enumerate(found)}
    return len(starts) == 1 and None not in starts
