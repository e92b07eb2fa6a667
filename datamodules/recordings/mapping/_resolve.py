"""From a robot, a mapping and the headers of the files to the schema that reads them."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from sagittal.datamodules.recordings.feet import Feet
from sagittal.datamodules.recordings.formats import HDF5_SUFFIXES, MissingField, is_bag, open_source
from sagittal.datamodules.recordings.schema import Origin, Schema
from sagittal.errors import ConfigError, DataError, RobotError, SymmetryError, unknown
from sagittal.robots import Robot
from sagittal.symmetry import Field, Layout, LegFlags, Scalar

from ._fields import STANDARD, USUAL, check_fields, own_names
from ._file import LogMapping
from ._names import completed
from ._origins import Origins


def make_schema(
    robot: Robot,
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
    files, mapping = list(files), mapping or LogMapping()
    robot = with_feet(robot, mapping)
    if not robot.symmetry.legs:
        raise ConfigError(f"No legs were found on robot {robot.name!r}. Name them under `feet` in a mapping.")
    mapping = completed(mapping, robot.symmetry, files)
    names = [name for name in USUAL if mapping.fields.get(name) != "omit"] + own_names(mapping)
    if only is not None:
        _require(mapping, only)
        names = [name for name in names if name in only]
    if "v" in names and "qd" not in names and _is_computed("v", files, mapping, robot):
        raise mapping.error("fields.qd", "foot velocities are computed from it. Omit `v` as well.")
    return _resolve(robot, files, mapping, names, extra, optional)


def schema_of_fields(
    robot: Robot, files: Iterable[Path], mapping: LogMapping, names: Sequence[str]
) -> Schema:
    """How to read these standard or declared fields of `files`, and any that they are computed from.

    Where they have clocks of their own, the rows are those of the first that is logged.
    """
    files, robot = list(files), with_feet(robot, mapping)
    mapping = completed(mapping, robot.symmetry, files)
    _require(mapping, names)
    wanted = []
    for name in names:
        if name in ("qd", "p", "v") and _is_computed(name, files, mapping, robot):
            wanted += ["q", "qd"] if name == "v" else ["q"]
        wanted.append(name)
    _require(mapping, wanted)
    schema = _resolve(robot, files, mapping, sorted(set(wanted), key=lambda name: (name != "q", name)))
    return replace(schema, inputs=tuple(sorted(schema.inputs, key=lambda origin: wanted.index(origin.name))))


def _require(mapping: LogMapping, names: Collection[str]) -> None:
    known = dict.fromkeys([*STANDARD, *own_names(mapping)])
    for name in names:
        if name not in known:
            raise ConfigError(
                f"{unknown('field', name, known)} Or give its type in {mapping.path or 'a mapping file'}, as "
                f"in `fields: {{{name}: {{type: joint_values}}}}`."
            )
        if mapping.fields.get(name) == "omit":
            raise mapping.error(f"fields.{name}", "the model needs this field, so it cannot be omitted.")


def _resolve(
    robot: Robot,
    files: list[Path],
    mapping: LogMapping,
    names: Sequence[str],
    extra: Sequence[Field] = (),
    optional: Sequence[Field] = (),
) -> Schema:
    check_fields(mapping, [field.name for field in (*extra, *optional)])
    try:
        origins = Origins(mapping, robot.symmetry, robot)
        layout = Layout(origins.symmetry, [origins.typed(name) for name in names])
    except SymmetryError as error:
        raise mapping.error(
            "fields" if str(error).startswith("Field") else "joints and legs", str(error)
        ) from None
    computed = [
        name for name in names if name in ("qd", "p", "v") and _is_computed(name, files, mapping, robot)
    ]

    def beside(others: Sequence[Field]) -> tuple[Origin, ...]:
        return tuple(origins.origin(origins.typed(f.name, f)) for f in others if f.name not in names)

    schema = Schema(
        layout,
        tuple(origins.origin(field) for field in layout.fields if field.name not in computed),
        origins.origin(LegFlags("contacts")),
        beside(extra),
        feet=Feet.of(robot, origins.logged, list(origins.symmetry.legs))
        if {"p", "v"} & {*computed}
        else None,
        optional=beside([f for f in optional if f not in extra and mapping.fields.get(f.name) != "omit"]),
        describes=tuple(sorted({"bags" if is_bag(file) else "tables" for file in files})) or ("tables",),
    )
    return described(schema, mapping, origins)


def with_kinematics(schema: Schema, robot: Robot) -> Schema:
    """With the legs' kinematics, if the logged joints give them: later logs need them without the robot."""
    if not schema.feet and schema.legs and "q" in schema.layout.slices:
        with suppress(RobotError):
            return replace(schema, feet=Feet.of(robot, schema.joints, schema.legs))
    return schema


def described(schema: Schema, mapping: LogMapping, origins: Origins) -> Schema:
    """With what the mapping says of time, and of the log's own names."""
    entry = mapping.fields.get("time")
    return replace(
        schema,
        time=None if entry in (None, "omit") else origins.origin(Scalar("time", unit="s")),
        rate=mapping.rate,
        in_seconds=mapping.entry("time").get("unit") == "s",
        clockless=entry == "omit",
        joint_names=dict(mapping.joints),
        leg_names=tuple(mapping.legs),
        nameless=mapping.fields.get("joint_names") == "omit",
    )


def unlabelled_logs(robot: Robot, files: Mapping[str, Path], mapping: LogMapping) -> list[str]:
    """The names of the bags and HDF5 files that have no contacts."""
    contacts, names = make_schema(robot, [], mapping, only=["q"]).contacts, []
    for name, path in files.items():
        if is_bag(path) or path.suffix.lower() in HDF5_SUFFIXES:
            try:
                open_source(path).locate("contacts", contacts.columns, len(contacts.order))
            except MissingField:
                names.append(name)
    return names


def with_feet(robot: Robot, mapping: LogMapping) -> Robot:
    """The robot with the feet that the mapping names, by the log's leg names or the robot's."""
    feet = {mapping.legs.get(leg, leg): link for leg, link in mapping.feet.items()}
    try:
        return robot.with_feet(feet) if feet else robot
    except (RobotError, SymmetryError) as error:
        raise mapping.error("feet", str(error)) from None


def _is_computed(name: str, files: list[Path], mapping: LogMapping, robot: Robot) -> bool:
    if name in mapping.fields or name == "qd":
        return bool(mapping.fields.get(name) == "computed")
    lacking = []
    for path in files:
        try:
            open_source(path).locate(name, name, 3 * len(mapping.legs or robot.symmetry.legs))
        except MissingField:
            lacking.append(path)
    if 0 < len(lacking) < len(files):
        raise DataError(
            f"{lacking[0]}: field {name!r} is missing, though other recordings have it. Add it, or compute "
            f"it for all with `fields: {{{name}: computed}}` in a mapping file."
        )
    return bool(lacking)
