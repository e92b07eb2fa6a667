"""Where a contact task's recordings come from, and reading those of them that can be trained on."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from sagittal.errors import ConfigError, DataError, RobotError
from sagittal.robots import Robot, mini_cheetah
from sagittal.symmetry import LegFlags

from .recordings import DOWNLOAD, Collection, load_collection, make_schema, official
from .recordings.formats import listed
from .recordings.mapping import LogMapping, unlabelled_logs, with_feet, with_kinematics


def default_recordings(robot: Robot, require_official: bool) -> Path:
    """For the Mini Cheetah, the downloaded recordings or else simulated ones; for any other, simulated."""
    if tuple(robot.joints) != mini_cheetah.JOINTS:
        return _simulated_quadruped(robot, require_official)
    downloaded = official.download_dir()
    if any((downloaded / f"{name}.mat").is_file() for name in official.BLOB_IDS):
        return downloaded
    if require_official:
        raise DataError(f"data.require_official needs the official recordings. Run {DOWNLOAD}.")
    from .simulator import simulated_recordings

    return simulated_recordings()


def _simulated_quadruped(robot: Robot, require_official: bool) -> Path:
    from .simulator import quadruped_recordings

    built_in = "The built-in recordings are of mini_cheetah"
    if require_official:
        raise ConfigError(f"data.require_official: {built_in} in its own joint order, not of {robot.name}.")
    try:
        return quadruped_recordings(robot, rate=500)
    except RobotError as error:
        raise ConfigError(
            f"{built_in}, and {robot.name} cannot be simulated. {error} Give the folder of your "
            "robot's recordings as data.path."
        ) from None


def read_labelled(
    folder: Path,
    files: Mapping[str, Path],
    robot: Robot,
    mapping: LogMapping,
    *,
    fields: Sequence[str] | None,
    resamples: bool,
    rate: float | None,
) -> Collection:
    """Raw bags often lie beside the labelled copies that were made from them, and are left out."""
    raw = unlabelled_logs(robot, files, mapping)
    if len(raw) == len(files) and "contacts" in mapping.fields:
        raw = []  # reading says what the mapping names in vain
    elif len(raw) == len(files):
        raise DataError(
            f"{files[raw[0]]}: field 'contacts' is missing. Derive it with `python scripts/data.py "
            "label`, or name it in a mapping file."
        )
    files = {name: file for name, file in files.items() if name not in raw}
    schema = make_schema(robot, files.values(), mapping, optional=[LegFlags("force")], only=fields)
    if robot.joints != mini_cheetah.JOINTS or "p" not in schema.layout.slices:  # it is always at hand
        schema = with_kinematics(schema, with_feet(robot, mapping))
    store = load_collection(folder, files, schema, resample=resamples, rate=rate)
    if rate and not any(entry.rate for entry in store.entries):
        raise DataError(
            f"{folder}: data.rate needs the recordings' own rate. Give their `time` or `rate` in a mapping."
        )
    left_out = [f"Left out, having no contacts: {listed(raw)}."] if raw else []
    return replace(store, notes=(*store.notes, *left_out))
