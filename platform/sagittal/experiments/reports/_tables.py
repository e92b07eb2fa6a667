"""The report's tables."""

import math
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

import pandas as pd

from ._comparison import Comparison
from ._findings import Contrasts
from ._legs import leg_names
from ._pools import FRACTION, SeedPool, best_rate
from ._runs import COUNTS, NAMES, RunRecord

_FORMULA_STARTS = ("=", "+", "-", "@")


def runs_table(runs: Sequence[RunRecord]) -> pd.DataFrame:
    """A line for each run, finished or not."""
    rows = []
    for run in runs:
        known = {"model": run.settings.get("model.name"), "robot": run.settings.get("robot.name")}
        facts = {**run.settings, **known, **run.facts}
        facts |= {"best_step": run.best_step, "best_at": run.best_at}
        facts |= {"version": run.version, "code": run.code.hash if run.code else None}
        texts = {"alarms": " | ".join(run.alarms), "notices": " | ".join(run.notices), "note": run.note}
        rows.append({"run": run.name, "status": run.status, **facts, **run.metrics, **texts})
    first = ["run", "status", *NAMES, "seed", *COUNTS]
    last = ["best_step", "best_at", "version", "code", "alarms", "notices", "note"]
    rest = {key: 0 for row in rows for key in row if key not in [*first, *last]}
    return pd.DataFrame(rows, columns=[*first, *rest, *last], dtype=object)


def summary_table(comparisons: Sequence[Comparison]) -> pd.DataFrame:
    """A line for each pool: its settings, then the mean and sample deviation of every metric."""
    rows = []
    for comparison in comparisons:
        chosen = {pool: pool is best_rate(search) for search in comparison.searches for pool in search}
        for pool in comparison.pools:
            row = _heading(comparison, pool) | {"parameters": pool.parameters, "code": pool.first.code_name}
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
        family = comparison.style.per_leg
        if family:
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


def comparisons_table(findings: Sequence[Contrasts]) -> pd.DataFrame:
    """A line for each pool, baseline and test metric."""
    rows = [
        {"metric": one.metric, "difference": one.mean, "low": one.low, "high": one.high}
        | {"verdict": one.verdict, "seeds": one.seeds, "train_samples": one.pool.samples}
        | {FRACTION: one.pool.fraction}
        | _sides(found.comparison, one.pool, one.baseline)
        for found in findings
        for one in found.differences
    ]
    return _led_by(["model", "baseline", "metric", "difference", "low", "high", "seeds", "verdict"], rows)


def multiples_table(findings: Sequence[Contrasts]) -> pd.DataFrame:
    """A line for each curve and error, and for each of its sizes. What lies beyond the curves is blank."""
    rows = []
    for found in findings:
        for match in found.matches:
            multiple = match.multiple
            figures = {"multiple": multiple.estimate, "low": multiple.low, "high": multiple.high}
            figures["low"] = min(multiple.low, multiple.most)  # an interval wholly beyond the curve
            figures["high"] = max(multiple.high, multiple.least)  # still has its near end
            rows.append(
                {name: value if 0 < value < math.inf else None for name, value in figures.items()}
                | {"metric": match.metric, "seeds": match.seeds, "reading": str(multiple)}
                | {"train_samples": match.samples, "least": multiple.least, "most": multiple.most}
                | _sides(found.comparison, match.curve[0], match.baseline[0])
            )
    return _led_by(["model", "baseline", "metric", "multiple", "low", "high", "seeds", "reading"], rows)


def part_pools(pool: SeedPool) -> dict[str, SeedPool]:
    """The same seeds, with the metrics of one test recording in place of the whole test set's."""
    return {
        name: SeedPool(
            [RunRecord(run.name, run.status, metrics=run.parts.get(name, {})) for run in pool.runs]
        )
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


def _heading(comparison: Comparison, pool: SeedPool) -> dict[str, Any]:
    return {
        "comparison": comparison.name,
        **{name: pool.first.facts[name] for name in NAMES},
        "label": comparison.labels[pool],
        "train_samples": pool.samples,
        "seeds": len(pool.runs),
    }


def _sides(comparison: Comparison, pool: SeedPool, baseline: SeedPool) -> dict[str, Any]:
    names = {"comparison": comparison.name, **{name: pool.first.facts[name] for name in NAMES}}
    labels = {"label": comparison.labels[pool], "baseline_label": comparison.labels[baseline]}
    return {"baseline": baseline.model, **labels, **names, **pool.traits}


def _led_by(first: list[str], rows: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=list(dict.fromkeys(chain(first, *rows))), dtype=object)


def _frame(rows: list[dict[str, Any]]) -> pd.DataFrame:
    columns = ["comparison", *NAMES, "label", "train_samples", "seeds"]
    return pd.DataFrame(rows, columns=None if rows else columns, dtype=object)
