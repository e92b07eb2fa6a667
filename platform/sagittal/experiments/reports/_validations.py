"""Whether a run's best step lay at an end of its validations."""

import csv
from collections.abc import Mapping
from pathlib import Path
from typing import Any


def best_at(best_step: int | None, last_step: int, curves: Path, settings: Mapping[str, Any]) -> str:
    """`first`, `last`, `only` or nothing."""
    if best_step is None:
        return ""
    planned = settings.get("trainer.first_validation") or settings.get("trainer.val_check_interval") or 0
    first, last = best_step <= (_first_validation(curves) or planned), best_step == last_step
    return "only" if first and last else "first" if first else "last" if last else ""


def _first_validation(curves: Path) -> float | None:
    try:
        with curves.open(encoding="utf-8", newline="") as file:
            return next(float(row["step"]) for row in csv.DictReader(file) if row["val/loss"])
    except (OSError, ValueError, KeyError, TypeError, StopIteration, csv.Error):
        return None
