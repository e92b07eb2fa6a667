"""The report's tables."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ._legs import leg_names
from ._pools import Comparison, Pool, best_rate
from ._runs import COUNTS, NAMES, Run

_FORMULA_STARTS = ("=", "+", "-", "@")


def runs_table(runs: Sequence[Run]) -> pd.DataFrame:
    """A line for each run, finished or not."""
    rows = []
    for run in runs:
        known = {"model": run.settings.get("model.name"), "robot": run.settings.get("robot.name")}
        facts = {**run.settings, **known, **run.facts}
        rows.append({"run": run.name, "status": run.status, **facts, **run.metrics, "note": run.note})
    first = ["run", "status", *NAMES, "seed", *COUNTS]
    rest = {key: 0 for row in rows for key in row if key not in [*first, "note"]}
    return pd.DataFrame(rows, columns=[*first, *rest, "note"], dtype=object)


def summary_table(comparisons: Sequence[Comparison]) -> pd.DataFrame:
    """A line for each pool: its settings, then the mean and sample deviation of every metric."""
    rows = []
    for comparison in comparisons:
        chosen = {pool: pool is best_rate(search) for search in comparison.searches for pool in search}
        for pool in comparison.pools:
            row = _heading(comparison, pool) | {"parameters": pool.first.facts["parameters"]}
            row |= {key: value for key, value in pool.first.settings.items() if key not in ("seed", "group")}
            row["best_lr"] = chosen.get(pool)
            for metric in comparison.metrics:
                row |= {f"{metric}_mean": pool.mean(metric), f"{metric}_std": pool.std(metric)}
            rows.append(row)
    return _frame(rows)


def legs_table(comparisons: Sequence[Comparison]) -> pd.DataFrame:
    """A line for each pool and leg."""
    rows = []
    for comparison in comparisons:
        if family := comparison.style.per_leg:
            name = family.removeprefix("test/")
            rows += [
                _heading(comparison, pool)
                | {"leg": leg, f"{name}_mean": pool.mean(f"{family}_{leg}")}
                | {f"{name}_std": pool.std(f"{family}_{leg}")}
                for pool in comparison.pools
                for leg in leg_names(comparison.metrics, family)
            ]
    return _frame(rows)


def recordings_table(comparisons: Sequence[Comparison]) -> pd.DataFrame:
    """A line for each pool and test recording."""
    rows = []
    for comparison in comparisons:
        for pool in comparison.pools:
            for name, part in part_pools(pool).items():
                row = _heading(comparison, pool) | {"recording": name}
                for metric in part.first.metrics:
                    row |= {f"{metric}_mean": part.mean(metric), f"{metric}_std": part.std(metric)}
                rows.append(row)
    return _frame(rows)


def part_pools(pool: Pool) -> dict[str, Pool]:
    """The same seeds, with the metrics of one test recording in place of the whole test set's."""
    return {
        name: Pool([Run(run.name, run.status, metrics=run.parts.get(name, {})) for run in pool.runs])
        for name in pool.first.parts
    }


def as_csv(table: pd.DataFrame) -> str:
    """Text that a spreadsheet would take for a formula gets an apostrophe in front."""
    return table.map(_inert).rename(columns=_inert).to_csv(index=False)


def _inert(cell: Any) -> Any:
    if not isinstance(cell, str):
        return "" if pd.isna(cell) else str(cell)  # as text, so that whole numbers stay whole beside blanks
    cell = cell.replace("\r", " ")
    return f"'{cell}" if cell.lstrip().startswith(_FORMULA_STARTS) else cell


def _heading(comparison: Comparison, pool: Pool) -> dict[str, Any]:
    return {
        "comparison": comparison.name,
        **{name: pool.first.facts[name] for name in NAMES},
        "label": comparison.labels[pool],
        "train_samples": pool.samples,
        "seeds": len(pool.runs),
    }


def _frame(rows: list[dict[str, Any]]) -> pd.DataFrame:
    columns = ["comparison", *NAMES, "label", "train_samples", "seeds"]
    return pd.DataFrame(rows, columns=None if rows else columns, dtype=object)
