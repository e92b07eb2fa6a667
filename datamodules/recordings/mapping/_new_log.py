"""How a trained model reads a log that it has not seen."""

from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path

from sagittal.datamodules.recordings.feet import Feet
from sagittal.datamodules.recordings.formats import MAPPED_KEY, Bag, Source, open_source
from sagittal.datamodules.recordings.schema import Origin, Schema
from sagittal.errors import DataError, RobotError
from sagittal.robots import Robot, load_robot
from sagittal.symmetry import LegFlags

from ._fields import check_fields, own_names
from ._file import LogMapping, load_mapping
from ._origins import Origins
from ._resolve import described

_FROM = {"qd": {"q"}, "p": {"q"}, "v": {"q", "qd"}}  # what each is computed from


def schema_for(
    path: Path,
    trained: Schema,
    mapping: Path | None = None,
    robot: str | Robot | None = None,
    notify: Callable[[str], None] = lambda line: None,
    *,
    needed: Collection[str] | None = None,
) -> Schema:
    """The `mapping`, or else the one beside the log, or else the one that the model was `trained` through.

    The fields are always the model's, and `rate` is what the mapping declares. The `robot` is loaded only
    if feet must be computed that were logged in training. With `needed`, only those fields are read.
    """
    source, given = open_source(path), load_mapping(mapping, path)
    plain = _through(trained, LogMapping())
    if source.text(MAPPED_KEY):
        schema = replace(plain, rate=given.rate)
    elif given.path:
        instead = ", in place of the run's mapping" if _reading(trained) != _reading(plain) else ""
        notify(f"Reading through {given.path}{instead}.")
        schema = _through(trained, given, needed)
    elif _reading(trained) == _reading(plain):
        schema = plain
    elif _applies(trained, source):
        notify("Reading through the mapping that the run was trained with. Give another with --mapping.")
        schema = replace(trained, rate=None, time=trained.time if _holds(source, trained.time) else None)
    else:
        notify("The mapping that the run was trained with describes other files, and is not applied.")
        schema = plain
    absent = [o.name for o in schema.inputs if o.name in ("p", "v") and not _holds(source, o)]
    absent = [
        name for name in absent if name not in given.fields and _FROM[name] <= schema.layout.slices.keys()
    ]
    schema = replace(schema, inputs=tuple(origin for origin in schema.inputs if origin.name not in absent))
    for name in _FROM.keys() & schema.computed:
        if (needed is None or name in needed) and not _FROM[name] <= schema.layout.slices.keys():
            raise given.error(
                f"fields.{name}", "it cannot be computed, since the model does not read the joints."
            )
    schema = schema if needed is None else schema.narrowed(needed)
    feet = [name for name in schema.computed if name != "qd"]
    if feet and not schema.feet:
        return replace(schema, feet=_feet(path, schema, robot, feet, notify))
    return schema


def _through(trained: Schema, mapping: LogMapping, needed: Collection[str] | None = None) -> Schema:
    """The model's fields in the conventions of `mapping`. What it leaves unsaid is as in a plain file."""
    symmetry, fields = trained.layout.symmetry, trained.layout.fields
    joints = trained.joints
    origins = Origins(replace(mapping, joints=mapping.joints or {name: name for name in joints}), symmetry)
    if list(origins.logged) != joints or list(origins.symmetry.legs) != trained.legs:
        raise mapping.error(
            "joints and legs",
            f"the model reads joints {', '.join(joints)} and legs {', '.join(trained.legs)}.",
        )
    check_fields(mapping, [field.name for field in fields])
    inputs = []
    for field in sorted(fields, key=lambda field: field.name != trained.inputs[0].name):
        entry = mapping.fields.get(field.name)
        if field.name in own_names(mapping) and replace(origins.typed(field.name), unit=field.unit) != field:
            raise mapping.error(f"fields.{field.name}", f"the model was trained with another type: {field}.")
        if entry == "omit" and field.name not in ("p", "v") and (needed is None or field.name in needed):
            raise mapping.error(
                f"fields.{field.name}", "the model needs this field, so it cannot be omitted."
            )
        from_feet = entry is None and field.name in ("p", "v") and field.name in trained.computed
        if entry not in ("computed", "omit") and not from_feet:
            inputs.append(origins.origin(field))
    schema = Schema(trained.layout, tuple(inputs), origins.origin(LegFlags("contacts")), feet=trained.feet)
    return described(schema, mapping, origins)


def _reading(schema: Schema) -> object:
    return schema.inputs, schema.contacts, schema.time, schema.joint_names, schema.leg_names, schema.clockless


def _applies(trained: Schema, source: Source) -> bool:
    """A mapping of tables says nothing of a bag's standard messages, nor the reverse; names settle it."""
    first = trained.inputs[0]
    if first.columns != first.name and not isinstance(source, Bag):
        return _holds(source, first) or not _holds(source, Origin.plain(first.name, len(first.order)))
    return ("bags" if isinstance(source, Bag) else "tables") in trained.describes


def _holds(source: Source, origin: Origin | None) -> bool:
    if origin is None:
        return False
    name = origin.columns if isinstance(origin.columns, str) else origin.columns[0]
    try:
        return any(source.key(key) for key in (name, f"{name}_0", name.rpartition("_")[0] or name))
    except DataError:  # it is there more than once
        return True


def _feet(
    path: Path, schema: Schema, robot: str | Robot | None, names: list[str], notify: Callable[[str], None]
) -> Feet:
    lacking = f"{path}: field {names[0]!r} is missing, and the run does not hold the robot's kinematics"
    if robot is None:
        raise DataError(f"{lacking}. Name its description with --robot.")
    model, joints = load_robot(robot) if isinstance(robot, str) else robot, schema.joints
    if not (set(joints) <= set(model.joints) and set(schema.legs) <= set(model.feet)):
        raise RobotError(
            f"{lacking}. {model.name} has other joints or legs than the model; name the right --robot."
        )
    notify(
        f"{' and '.join(names)} are computed from the kinematics of {model.name}; in training they were "
        "logged."
    )
    return Feet.of(model, joints, schema.legs)
