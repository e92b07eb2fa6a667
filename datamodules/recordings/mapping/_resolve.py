"""From a robot, a mapping and the headers of the files to the schema that reads them."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from sagittal.datamodules.recordings.feet import Feet
from sagittal.datamodules.recordings.formats import HDF5_SUFFIXES, MissingField, is_bag, open_source
from sagittal.datamodules.recordings.schema import Origin, Schema
from sagittal.errors import ConfigError, DataError, RobotError, SymmetryError
from sagittal.symmetry import (
    Field,
    JointPositions,
    JointValues,
    Layout,
    LegFlags,
    LegVectors,
    Pseudovector,
    Scalar,
    Vector,
)

from ._file import LogMapping
from ._origins import Origins

if TYPE_CHECKING:
    from sagittal.robots import Robot

STANDARD = (
    JointPositions("q", unit="rad"),
    JointValues("qd", unit="rad/s"),
    Vector("imu_acc", unit="m/s^2"),
    Pseudovector("imu_omega", unit="rad/s"),
    LegVectors("p", unit="m"),
    LegVectors("v", unit="m/s"),
)
_NOT_INPUTS = ("contacts", "time", "force")


def make_schema(
    robot: "Robot",
    files: Iterable[Path],
    mapping: LogMapping | None = None,
    extra: Sequence[Field] = (),
    *,
    optional: Sequence[Field] = (),
    only: Collection[str] | None = None,
) -> Schema:
    """How to read `files`. Foot positions and velocities that none of them holds are computed.

    `extra` are fields to read beside the inputs, such as `LegFlags("force")`; they are mapped too.
    `optional` ones are read where a file has them. With `only`, the inputs are those fields and no others.
    """
    mapping = mapping or LogMapping()
    robot = with_feet(robot, mapping)
    if not robot.symmetry.legs:
        raise ConfigError(f"No legs were found on robot {robot.name!r}. Name them under `feet` in a mapping.")
    try:
        return _resolve(robot, list(files), mapping, extra, optional, only)
    except SymmetryError as error:
        raise mapping.error("joints and legs", str(error)) from None


def _resolve(
    robot: "Robot",
    files: list[Path],
    mapping: LogMapping,
    extra: Sequence[Field],
    optional: Sequence[Field],
    only: Collection[str] | None,
) -> Schema:
    origins = Origins(mapping, robot.symmetry)
    standard = {field.name: field for field in STANDARD}
    check_fields(mapping, origins, [field.name for field in (*extra, *optional)])
    own = [
        n for n in mapping.fields if n not in (*standard, "contacts", "time") and "type" in origins.entry(n)
    ]
    kept = [name for name in standard if mapping.fields.get(name) != "omit"]
    if only is not None:
        for name in (name for name in only if name not in (*kept, *own)):
            raise mapping.error(f"fields.{name}", "the model needs this field, so it cannot be omitted.")
        kept, own = ([name for name in names if name in only] for names in (kept, own))
    fields = [origins.typed(name, standard.get(name)) for name in (*kept, *own)]
    feet = [name for name in ("p", "v") if name in kept and _is_computed(name, files, mapping, origins)]
    if "v" in feet and "qd" not in kept:
        raise mapping.error("fields.qd", "foot velocities are computed from it. Omit `v` as well.")
    computed = [*feet, *["qd"] * (mapping.fields.get("qd") == "computed")]

    def beside(others: Sequence[Field]) -> tuple[Origin, ...]:
        return tuple(origins.origin(origins.typed(f.name, f)) for f in others if f.name not in (*kept, *own))

    schema = Schema(
        Layout(origins.symmetry, fields),
        tuple(origins.origin(f, own=f.name in own) for f in fields if f.name not in computed),
        origins.origin(LegFlags("contacts")),
        beside(extra),
        feet=Feet.of(robot, origins.logged, list(origins.symmetry.legs)) if feet else None,
        optional=beside([f for f in optional if f not in extra and mapping.fields.get(f.name) != "omit"]),
        describes=tuple(sorted({"bags" if is_bag(file) else "tables" for file in files})) or ("tables",),
    )
    return described(schema, mapping, origins)


def check_fields(mapping: LogMapping, origins: Origins, known: Collection[str]) -> None:
    """Refuse unknown names, and `computed` or `omit` where they cannot be."""
    standard = [field.name for field in STANDARD]
    for name, entry in mapping.fields.items():
        if name not in standard and name not in _NOT_INPUTS and "type" not in origins.entry(name):
            if name not in known:
                key = f"fields.{name} (a field of your own needs a `type`)"
                mapping.choose(key, "field", name, [*standard, *_NOT_INPUTS])
        elif (entry == "computed" and name not in ("qd", "p", "v")) or (
            entry == "omit" and name in ("q", "contacts")
        ):
            raise mapping.error(f"fields.{name}", f"`{entry}` does not apply to this field.")


def described(schema: Schema, mapping: LogMapping, origins: Origins) -> Schema:
    """With what the mapping says of time, and of the log's own names."""
    entry = mapping.fields.get("time")
    return replace(
        schema,
        time=None if entry in (None, "omit") else origins.origin(Scalar("time", unit="s")),
        rate=mapping.rate,
        in_seconds=origins.entry("time").get("unit") == "s",
        clockless=entry == "omit",
        joint_names=dict(mapping.joints),
        leg_names=tuple(mapping.legs),
    )


def unlabelled_logs(robot: "Robot", files: Mapping[str, Path], mapping: LogMapping) -> list[str]:
    """The names of the bags and HDF5 files that have no contacts."""
    contacts, names = make_schema(robot, [], mapping, only=["q"]).contacts, []
    for name, path in files.items():
        if is_bag(path) or path.suffix.lower() in HDF5_SUFFIXES:
            try:
                open_source(path).locate("contacts", contacts.columns, len(contacts.order))
            except MissingField:
                names.append(name)
    return names


def with_feet(robot: "Robot", mapping: LogMapping) -> "Robot":
    """The robot with the feet that the mapping names, by the log's leg names or the robot's."""
    feet = {mapping.legs.get(leg, leg): link for leg, link in mapping.feet.items()}
    try:
        return robot.with_feet(feet) if feet else robot
    except (RobotError, SymmetryError) as error:
        raise mapping.error("feet", str(error)) from None


def _is_computed(name: str, files: list[Path], mapping: LogMapping, origins: Origins) -> bool:
    if name in mapping.fields:
        return bool(mapping.fields[name] == "computed")
    lacking = []
    for path in files:
        try:
            open_source(path).locate(name, name, 3 * len(origins.legs))
        except MissingField:
            lacking.append(path)
    if 0 < len(lacking) < len(files):
        raise DataError(
            f"{lacking[0]}: field {name!r} is missing, though other recordings have it. Add it, or compute "
            f"it for all with `fields: {{{name}: computed}}` in a mapping file."
        )
    return bool(lacking)
