"""What a run prints."""

import sys
from collections.abc import Mapping
from typing import Any

import pytorch_lightning as pl
from tqdm import tqdm

from ._doubts import broken_equivariance


class Progress(pl.Callback):
    """One bar for the whole training and one for the test. In a log file they redraw twice a minute."""

    def __init__(self) -> None:
        self._bar: tqdm[Any] | None = None
        self._shown: dict[str, str] = {}

    def show(self, row: Mapping[str, float]) -> None:
        self._shown |= {name: f"{row[name]:.4g}" for name in ("train/loss", "val/loss") if name in row}
        if self._bar is not None:
            self._bar.set_postfix(self._shown, refresh=False)

    def on_train_start(self, trainer: pl.Trainer, pl_module: pl.LightningModule) -> None:
        self._open("Training", " steps", trainer.global_step, trainer.max_steps)

    def on_test_start(self, trainer: pl.Trainer, pl_module: pl.LightningModule) -> None:
        self._open("Testing", " batches", 0, sum(trainer.num_test_batches))

    def on_train_batch_end(self, *_: object, **__: object) -> None:
        if self._bar is not None:
            self._bar.update()

    def teardown(self, *_: object, **__: object) -> None:
        if self._bar is not None:
            self._bar.close()

    on_test_batch_end = on_train_batch_end
    on_exception = teardown

    def _open(self, label: str, unit: str, done: int, total: float) -> None:
        pause = 0.2 if sys.stderr.isatty() else 30
        self._bar = tqdm(desc=label, unit=unit, initial=done, total=total, mininterval=pause, maxinterval=60)


def heading(results: Mapping[str, Any]) -> str:
    return "{model} on {robot} ({group}), seed {seed}; data: {data_source}".format_map(results)


def remarks(results: Mapping[str, Any]) -> list[str]:
    """The notices, then the alarms, which runs of the first release lack."""
    return [*results["notices"], *(f"ALARM: {alarm}" for alarm in results.get("alarms", ()))]


def summary(results: Mapping[str, Any]) -> str:
    """A finished run: its cost, its test metrics, and those of each part of the test split."""
    metrics = {k.removeprefix("test/"): v for k, v in results["metrics"].items() if k.startswith("test/")}
    cost = "{parameters:,} parameters, {train_samples:,} training samples, {train_steps:,} steps"
    title = f"{heading(results)}\n{cost.format_map(results)} in {results['train_seconds']:.0f} s"
    said = remarks(results)
    if results.get("asymmetry"):
        said.append(results["asymmetry"]["summary"])
    broken = broken_equivariance(metrics.get("equivariance_error"), results.get("meant_equivariant", False))
    if broken:
        said.append(f"WARNING: this model is {broken}")
    blocks = [title, metric_tables(metrics, results["parts"]), "\n".join(said)]
    return "\n\n".join(filter(None, blocks))


def metric_tables(
    metrics: Mapping[str, float], parts: Mapping[str, Mapping[str, float]] | None = None
) -> str:
    """Families such as `f1_RF` ... `f1_avg` side by side, then the rest, then a line for each part."""
    families = [key.removesuffix("avg") for key in metrics if key.endswith("_avg")]
    grid = {f[:-1]: {k.removeprefix(f): v for k, v in metrics.items() if k.startswith(f)} for f in families}
    rest = {key: {"": value} for key, value in metrics.items() if not key.startswith(tuple(families))}
    shown = [*(f"{family}avg" for family in families[:1]), *rest]
    lines = {
        name: {key: scores[key] for key in shown if key in scores} for name, scores in (parts or {}).items()
    }
    return "\n\n".join(_table(rows) for rows in (grid, rest, lines) if rows)


def _table(rows: Mapping[str, Mapping[str, float]]) -> str:
    cells = [["", *next(iter(rows.values()))]]
    for name, row in rows.items():
        cells.append([name, *(f"{v:.4f}" if v == 0 or abs(v) >= 0.01 else f"{v:.2e}" for v in row.values())])
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])] for line in cells if any(line))
    return "\n".join("  ".join(line) for line in lines)
