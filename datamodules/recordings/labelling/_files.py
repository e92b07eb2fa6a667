"""Labelled copies of recordings: where they go, and writing all of them or none."""

import filecmp
import logging
import shutil
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from sagittal.datamodules.recordings import Recording, read_recording, write_recording
from sagittal.datamodules.recordings.formats import SUFFIXES
from sagittal.datamodules.recordings.schema import Schema
from sagittal.errors import ConfigError, DataError
from sagittal.files import atomic_path

from ._methods import MIN_ROWS, Labels
from ._plot import plot_labels
from ._rules import mean_f1

_log = logging.getLogger(__name__)


def plan_copies(
    path: Path, files: Collection[Path], mapping: Path | None, out: Path, overwrite: bool
) -> tuple[dict[Path, Path], Path | None]:
    """Where each of the `files` under `path` goes, and where the mapping must be copied, if anywhere."""
    to_file = out.suffix.lower() in SUFFIXES and not out.is_dir()
    single = list(files) == [path]  # a bag, or one table for each topic, may be a folder
    if not to_file and not out.is_dir() and (out.exists() or (out.suffix and single)):
        raise ConfigError(f"--out {out} must be a folder, or end in one of {', '.join(SUFFIXES)}.")
    if to_file and not single:
        raise ConfigError(f"{path} is a folder, so --out must be a folder too.")
    if path.is_dir() and out.resolve().is_relative_to(path.resolve()):
        raise ConfigError(f"--out {out} is within the input {path}, which is never changed. Choose another.")
    stems = Counter(file.with_suffix("") for file in files if not file.is_dir())
    targets = {file: out if to_file else out / _copy_name(file, path, stems) for file in files}
    for target, count in Counter(targets.values()).items():
        if count > 1:
            same = " and ".join(str(file) for file in files if targets[file] == target)
            raise ConfigError(f"{same} would both be written to {target}. Rename one.")
    written = [*targets.values(), *map(plot_path, targets.values())]
    copy = out / "mapping.yaml"
    needed = mapping and not to_file and not (copy.is_file() and filecmp.cmp(mapping, copy, shallow=False))
    _protect([*written, copy] if needed else written, files, overwrite)
    return targets, copy if needed else None


def _copy_name(file: Path, root: Path, stems: Mapping[Path, int]) -> Path:
    """Its place within the input; as `.npz` if its format cannot be written, and by a name of its own."""
    name = file.relative_to(root) if file != root else Path((file.resolve() if file.is_dir() else file).name)
    if not file.is_dir() and name.suffix.lower() in SUFFIXES:
        return name
    whole = file.is_dir() or stems[file.with_suffix("")] > 1
    return name.with_name(f"{name.name if whole else name.stem}.npz")


def plot_path(target: Path) -> Path:
    return target.with_name(f"{target.name}.png")


def _protect(targets: Iterable[Path], inputs: Collection[Path], overwrite: bool) -> None:
    existing = [target for target in targets if target.exists()]
    identities = {(stat.st_dev, stat.st_ino) for stat in (file.stat() for file in inputs if file.exists())}
    for target in existing:
        if (target.stat().st_dev, target.stat().st_ino) in identities:
            raise ConfigError(f"{target} is an input, which is never overwritten. Choose another --out.")
        if target.is_dir():
            raise ConfigError(f"{target} is a folder. Choose another --out.")
    if existing and not overwrite:
        raise ConfigError(f"{existing[0]} exists. Choose another --out, or add --overwrite.")


def write_labelled(
    targets: Mapping[Path, Path],
    schema: Schema,
    method: Callable[[Recording], Labels],
    *,
    hanging: Collection[Path] = (),
    plot_rows: tuple[int, int] | None = None,
    copies: Mapping[Path, Path] | None = None,
) -> None:
    """Label each key of `targets` into its value and log a summary. Nothing appears unless all succeed."""
    with ExitStack() as pending:
        for source, target in targets.items():
            recording = _read(source, schema)
            labels = method(recording)
            if source in hanging:
                labels = replace(labels, contacts=np.zeros_like(labels.contacts), notes=())
            labelled = replace(
                recording,
                contacts=labels.contacts.astype(np.uint8),
                marks=recording.marks | {"derived"},
                extra={origin.name: recording.extra[origin.name] for origin in schema.extra},
            )
            write_recording(pending.enter_context(atomic_path(target)), labelled)
            plot_labels(pending.enter_context(atomic_path(plot_path(target))), recording, labels, plot_rows)
            _log.info("%s", _summary(recording, labels, source in hanging))
        for source, target in (copies or {}).items():
            shutil.copyfile(source, pending.enter_context(atomic_path(target)))


def _read(path: Path, schema: Schema) -> Recording:
    try:
        recording = read_recording(path, schema, labels=None)
    except DataError:  # a fault in old labels or optional fields is no obstacle; any other comes again
        recording = read_recording(path, replace(schema, optional=()), labels=False)
    if len(recording) < MIN_ROWS:
        raise DataError(f"{path}: {len(recording)} rows are too few to label. Leave this file out.")
    return recording


def _summary(recording: Recording, labels: Labels, hanging: bool) -> str:
    shares = dict(zip(recording.layout.symmetry.legs, labels.contacts.mean(axis=0), strict=True))
    line = f"{recording.path.name}: {len(recording):,} rows, in contact "
    line += ", ".join(f"{leg} {share:.0%}" for leg, share in shares.items())
    if recording.contacts is not None:
        line += f"; F1 {mean_f1(labels.contacts, recording.contacts):.3f} against the file's own labels"
    notes = [*recording.notes, *labels.notes]
    constant = [leg for leg, share in shares.items() if share in (0, 1)]
    if constant and not hanging and not labels.complete:
        notes.append(f"No step found for {', '.join(constant)}. If there are steps, see the plot.")
    return "\n  Note: ".join([line, *notes])
