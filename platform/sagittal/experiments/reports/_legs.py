"""Scores for each leg, and the gap between mirrored legs."""

import re
from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean

_SIDES = {"R": "L", "r": "l", "right": "left", "Right": "Left", "RIGHT": "LEFT"}


def leg_names(metrics: Iterable[str], family: str) -> list[str]:
    """`RF`, `LF`, ... from `test/f1_RF`, `test/f1_LF`, ..., where `family` is `test/f1`."""
    names = [key.removeprefix(f"{family}_") for key in metrics if key.startswith(f"{family}_")]
    return [name for name in names if name not in ("avg", "gap") and not name.startswith("gap_")]


def gaps(
    metrics: Mapping[str, float], family: str, pairs: Sequence[Sequence[str]] | None
) -> dict[str, float]:
    """`|score(a) - score(b)|` for each pair of mirrored legs, and the mean of those.

    Without `pairs`, legs are paired by their names.
    """
    if pairs is None:
        pairs = _pairs_by_name(leg_names(metrics, family))
    found = {
        f"{family}_gap_{a}/{b}": abs(metrics[f"{family}_{a}"] - metrics[f"{family}_{b}"])
        for a, b in pairs
        if {f"{family}_{a}", f"{family}_{b}"} <= metrics.keys()
    }
    return found | {f"{family}_gap": fmean(found.values())} if found else {}


def _pairs_by_name(legs: Sequence[str]) -> list[tuple[str, str]]:
    """Names that differ in one right for left, as `RF` and `LF`, or `RR_foot` and `RL_foot`."""
    pairs = []
    for leg in legs:
        twins = [
            leg[: found.start()] + left + leg[found.end() :]
            for right, left in _SIDES.items()
            for found in re.finditer(right, leg)
        ]
        twins = [twin for twin in twins if twin in legs]
        if len(twins) == 1:
            pairs.append((leg, twins[0]))
    return pairs
