"""W&B as a view of a run folder."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import cast

from sagittal.experiments.code import UserCode
from sagittal.experiments.runs import Interrupted
from sagittal.experiments.settings import Config, Settings, digest, identity

from ._relay import Relay, is_enabled

_SHOWN_FACTS = (
    "task",
    "data_source",
    "notices",
    "alarms",
    "device",
    "train_samples",
    "parameters",
    "versions",
    "code",
)
_SUMMED_UP = ("data_source", "alarms", "device", "train_steps", "train_seconds", "best_step")
_LONGEST_TAG = 64

Scores = Mapping[str, float]


class Tracker:
    """Logs nowhere: `logger=csv`."""

    def log(self, row: Mapping[str, float]) -> None:
        """One row of `metrics.csv`."""

    def finish(self, results: Mapping[str, object], figures: Sequence[Path]) -> None:
        """The content of `results.json`, and the figures."""

    def close(self, exit_status: int) -> None:
        """Always called last: 0 when finished, 75 when interrupted, 1 when failed."""


class WandbTracker(Tracker):
    """One W&B run for each run folder, in one group with the runs that differ only in their seed."""

    def __init__(self, config: Settings | Config, folder: Path, facts: Mapping[str, object]) -> None:
        settings = Settings.of(config)
        group = group_name(settings)
        shown = {key: facts[key] for key in (*_SHOWN_FACTS, "group") if key in facts}
        alarms, notices = (cast(Sequence[str], facts.get(key, ())) for key in ("alarms", "notices"))
        tags = [str(facts[key])[:_LONGEST_TAG] for key in ("task", "model", "robot", "data_source")]
        description = {
            "name": f"{group}-seed{facts['seed']}",
            "group": group,
            "job_type": "train",
            "tags": [*tags, "alarms"] if alarms else tags,
            "notes": "\n".join(
                [f"Data: {facts['data_source']}.", *notices, *(f"Alarm: {a}" for a in alarms)]
            ),
            "config": {**settings.shareable(), **shown, "sweep": settings.sweep_dir.name},
        }
        system_metrics = settings.logger.system_metrics
        if system_metrics is None:
            system_metrics = not str(facts.get("device", "cpu")).startswith("cpu")
        self._relay = Relay(folder, settings.logger, description, system_metrics=system_metrics)

    def log(self, row: Mapping[str, float]) -> None:
        self._relay.send(row=row)

    def finish(self, results: Mapping[str, object], figures: Sequence[Path]) -> None:
        metrics = cast(Scores, results["metrics"])
        tables = {
            "tables/per_leg": _table("leg", _by_leg(metrics)),
            "tables/per_recording": _table("recording", cast(Mapping[str, Scores], results["parts"])),
        }
        self._relay.send(
            metrics={key: value for key, value in metrics.items() if key.startswith("test/")},
            summary={**metrics, **{key: results[key] for key in _SUMMED_UP if key in results}},
            tables={key: table for key, table in tables.items() if table["data"]},
            images={f"figures/{path.stem}": path for path in figures},
        )

    def close(self, exit_status: int) -> None:
        self._relay.close(exit_status, hurry=exit_status == Interrupted.exit_status)


def open_tracker(
    config: Settings | Config,
    folder: Path,
    facts: Mapping[str, object],
    history: Sequence[Mapping[str, float]],
) -> Tracker:
    """`facts` is the part of `results.json` known at the start; `history`, the rows before a resume."""
    settings = Settings.of(config)
    tracker = WandbTracker(settings, folder, facts) if is_enabled(settings.logger) else Tracker()
    for row in history:
        tracker.log(row)
    return tracker


def group_name(config: Settings | Config) -> str:
    """The same for the runs that differ only in their seed, and for no others.

    The user's code counts as it was when the run began, so accepting an edit moves no run.
    """
    plain = config.config if isinstance(config, Settings) else config
    determining = identity(plain)
    unseeded = {key: value for key, value in determining.items() if key != "seed"}
    code = UserCode.of(plain)
    if code is not None:
        unseeded["user_code"] = code.accepted[0] if code.accepted else code.files
    return f"{determining['model.name']}-{determining['robot.name']}-{digest(unseeded)}"


def _by_leg(metrics: Mapping[str, float]) -> dict[str, dict[str, float]]:
    """Families of test metrics, such as `f1_RF` ... `f1_avg`, as `{"RF": {"f1": ...}}`."""
    tested = {key.removeprefix("test/"): value for key, value in metrics.items() if key.startswith("test/")}
    legs: dict[str, dict[str, float]] = {}
    for family in (key.removesuffix("_avg") for key in tested if key.endswith("_avg")):
        for key, value in tested.items():
            if key.startswith(f"{family}_"):
                legs.setdefault(key.removeprefix(f"{family}_"), {})[family] = value
    return legs


def _table(label: str, rows: Mapping[str, Mapping[str, float]]) -> dict[str, Sequence[object]]:
    columns = list({key: 0 for row in rows.values() for key in row})
    return {
        "columns": [label, *columns],
        "data": [[name, *map(row.get, columns)] for name, row in rows.items()],
    }
