"""The runs of a sweep, whatever state they are in."""

import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from sagittal.errors import RunError, SagittalError
from sagittal.experiments.code import UserCode
from sagittal.experiments.runs import RunFolder
from sagittal.experiments.settings import digest, identity
from sagittal.experiments.tracking import group_name
from sagittal.yaml_files import read_yaml

from ._code import code_names
from ._legs import gaps
from ._style import is_rule, task_style
from ._validations import best_at

NAMES = ("task", "robot", "data_source", "model", "group")
COUNTS = ("train_samples", "parameters", "train_steps", "train_seconds")
_MALFORMED = (AttributeError, KeyError, OverflowError, RecursionError, TypeError, ValueError)


@dataclass(frozen=True)
class RunRecord:
    """One run folder, or one entry of the plan.

    Attributes:
        name: Its path from the sweep's folder.
        status: As `RunFolder.status`, or `damaged` or `duplicate`.
        settings: Its identity, with lists as text.
        facts: `NAMES` and `COUNTS` from `results.json`.
        splits: A hash of each part of the data.
        best_at: `first`, `last` or `only` if its best validation was that one, else empty.
        parts: The metrics of each test recording.
        code: The user's own, if the run recorded any.
        code_name: Equal for runs whose code is equal, or was accepted as equal. Empty without `code`.
        version, commit: Of sagittal.
        asymmetry: What a soft model learned, as in `results.json`.
    """

    name: str
    status: str
    note: str = ""
    settings: Mapping[str, Any] = field(default_factory=dict)
    logger: Mapping[str, Any] = field(default_factory=dict)
    wandb_group: str = ""
    facts: Mapping[str, Any] = field(default_factory=dict)
    splits: Mapping[str, str] = field(default_factory=dict)
    notices: tuple[str, ...] = ()
    alarms: tuple[str, ...] = ()
    best_step: int | None = None
    best_at: str = ""
    metrics: Mapping[str, float] = field(default_factory=dict)
    parts: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    code: UserCode | None = None
    code_name: str = ""
    version: str = ""
    commit: str = ""
    meant_equivariant: bool = False
    asymmetry: Mapping[str, object] = field(default_factory=dict)

    def key(self, *ignored: str) -> str:
        """Equal for runs of one code, size and test data whose settings differ in nothing but `ignored`."""
        settings = {key: value for key, value in self.settings.items() if key not in ignored}
        held_out = [self.splits.get(part) for part in ("validation", "test")]
        facts = [self.facts.get(name) for name in (*NAMES, "parameters")]
        return digest([settings, facts, held_out, self.code_name])


def read_runs(sweep: Path) -> list[RunRecord]:
    """Every run folder at any depth, then every planned run that has none."""
    if not sweep.is_dir():
        raise RunError(f"{sweep} is not a folder. Give the sweep_dir of a sweep.")
    folders = list(_folders(sweep))
    runs = [_read(folder, sweep) for folder in folders if _is_run(folder)]
    started = {run.name for run in runs}
    for plan in (folder for folder in folders if folder.name == "plan" and folder != sweep):
        planned = [_read(plan.parent / file.stem, sweep, file) for file in _unstarted(plan, sweep, started)]
        known = {_as_planned(run) for run in runs if run.settings}  # a folder may have been moved
        runs += [run for run in planned if _as_planned(run) not in known]
    if not runs:
        raise RunError(f"{sweep} holds no run folder and no plan. Give the sweep_dir of a sweep.")
    names = code_names(run.code for run in runs if run.code)
    runs = [replace(run, code_name=names[run.code.hash]) if run.code else run for run in runs]
    return _mark_duplicates(runs)


def _as_planned(run: RunRecord) -> str:
    return digest([run.settings, run.code.variant if run.code else 1])


def _folders(sweep: Path) -> Iterator[Path]:
    seen = set()
    for folder, below, _ in os.walk(sweep, followlinks=True):
        real = os.path.realpath(folder)
        if real in seen:
            below.clear()
            continue
        seen.add(real)
        own = ("wandb", "checkpoints", "figures") if Path(folder, "config.yaml").exists() else ()
        hidden = (".", "__MACOSX", "offline-run-")
        below[:] = sorted(name for name in below if name not in own and not name.startswith(hidden))
        yield Path(folder)


def _is_run(folder: Path) -> bool:
    return any((folder / name).exists() for name in ("results.json", "config.yaml", "checkpoints/last.ckpt"))


def _unstarted(plan: Path, sweep: Path, started: set[str]) -> list[Path]:
    files = sorted(plan.glob("[!.]*.yaml"))
    return [file for file in files if _name(plan.parent / file.stem, sweep) not in started]


def _name(path: Path, sweep: Path) -> str:
    return os.fsencode(path.relative_to(sweep).as_posix()).decode(errors="backslashreplace")


def _read(path: Path, sweep: Path, plan: Path | None = None) -> RunRecord:
    folder, run = RunFolder(path), RunRecord(_name(path, sweep), "damaged")
    reading = plan or path / "config.yaml"
    try:
        config = read_yaml(reading)
        settings = {key: _scalar(value) for key, value in identity(config).items()}
        run = replace(run, settings=settings, logger=dict(config["logger"]), wandb_group=group_name(config))
        run = replace(run, code=UserCode.of(config))
        status = folder.status()
        if status == "finished":
            reading = path / "results.json"
            return _with_results(run, folder.results(), path)
        reason = folder.error_file.read_text("utf-8", "replace") if status == "failed" else ""
        return replace(run, status=status, note=_cause(reason))
    except (SagittalError, OSError) as error:
        return replace(run, note=str(error).replace(str(reading), reading.name).replace(f"{path}/", ""))
    except _MALFORMED as error:
        cause = f"has no {error}" if isinstance(error, KeyError) else "holds a value of the wrong kind"
        return replace(run, note=f"{reading.name} {cause}.")


def _with_results(run: RunRecord, results: Mapping[str, Any], path: Path) -> RunRecord:
    facts: dict[str, Any] = {name: str(results[name]) for name in NAMES}
    facts |= {name: (float if name == "train_seconds" else int)(results[name]) for name in COUNTS}
    metrics = _numbers(results["metrics"])
    if "test/loss" not in metrics:
        raise KeyError("test/loss")
    family = task_style(facts["task"]).per_leg
    if family:
        metrics |= gaps(metrics, family, results.get("leg_pairs"))
    # A task whose split has no part named `test` is compared only on the very same split.
    split = results["split"]
    parts = split if isinstance(split, dict) and "test" in split else {"test": split}
    samples = results.get("content") or {}  # the hashes of a user's own data, whatever its `split` says
    splits = {name: digest(part) for name, part in parts.items()}
    splits |= {name: digest([splits.get(name), part]) for name, part in samples.items()}
    stepless = results.get("best_step") is None or is_rule(facts["model"])
    best_step = None if stepless else int(results["best_step"])
    return replace(
        run,
        status="finished",
        facts=facts,
        splits=splits,
        notices=_lines(results.get("notices")),
        alarms=_lines(results.get("alarms")),
        best_step=best_step,
        best_at=best_at(best_step, facts["train_steps"], path / "metrics.csv", run.settings),
        metrics=metrics,
        parts={name: _numbers(scores) for name, scores in results.get("parts", {}).items()},
        version=str((results.get("versions") or {}).get("sagittal", "")),
        commit=str((results.get("code") or {}).get("commit") or ""),
        meant_equivariant=bool(results.get("meant_equivariant", _asks_for_equivariance(run.settings))),
        asymmetry=dict(results.get("asymmetry") or {}),
    )


def _asks_for_equivariance(settings: Mapping[str, object]) -> bool:
    """For runs from before models said so themselves."""
    return settings.get("model.equivariant") is True and not settings.get("model.soft")


def _lines(texts: Any) -> tuple[str, ...]:
    return (texts,) if isinstance(texts, str) else tuple(map(str, texts or ()))


def _numbers(values: Mapping[str, Any]) -> dict[str, float]:
    return {key: float("nan" if value is None else value) for key, value in values.items()}


def _scalar(value: Any) -> Any:
    return (
        value if isinstance(value, str | int | float) else json.dumps(value, ensure_ascii=False, default=str)
    )


def _cause(error: str) -> str:
    """A message's first line, or a traceback's exception."""
    lines = [line for line in error.splitlines() if line.strip()] or [""]
    if lines[0].startswith("Traceback"):
        frames = [number for number, line in enumerate(lines) if line.startswith('  File "')]
        lines = [line for line in lines[max(frames, default=0) :] if not line.startswith(" ")] or lines[-1:]
    return lines[0].strip()[:300]


def _mark_duplicates(runs: list[RunRecord]) -> list[RunRecord]:
    """Of the finished runs with one identity and seed, the least deeply nested counts."""
    counted: dict[str, RunRecord] = {}
    for run in sorted(runs, key=lambda run: (run.name.count("/"), run.name)):
        if run.status == "finished":
            counted.setdefault(run.key(), run)
    marked = []
    for run in runs:
        first = counted[run.key()] if run.status == "finished" else run
        note = f"The same settings and seed as {first.name}, which is counted."
        marked.append(run if first is run else replace(run, status="duplicate", note=note))
    return marked
