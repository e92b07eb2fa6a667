"""W&B as a view of a run folder."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any


class Tracker:
    """Logs nowhere: `logger=csv`."""

    def log(self, row: Mapping[str, float]) -> None:
        """One row of `metrics.csv`."""

    def finish(self, results: Mapping[str, Any], figures: Sequence[Path]) -> None:
        """The content of `results.json`, and the figures."""

    def close(self, exit_status: int) -> None:
        """Always called last: 0 when finished, 75 when interrupted, 1 when failed."""


def open_tracker(
    config: Mapping[str, Any], folder: Path, facts: Mapping[str, Any], history: Sequence[Mapping[str, float]]
) -> Tracker:
    """`facts` is the part of `results.json` known at the start; `history`, the rows before a resume."""
    return Tracker()
