"""Reasons to doubt a comparison: alarms about its data, and runs that were not seen at their best."""

from collections import Counter
from dataclasses import dataclass

from ._comparison import Comparison
from ._pools import grouped

_ADVICE = {
    "first": "were best at their first validation, so they may have overfitted before it. "
    "Validate earlier, with trainer.first_validation.",
    "last": "were best at their last validation, so they may have been still improving: "
    "their scores reflect the training budget as well as the data.",
    "only": "were validated only once, so their best step is unknown. "
    "Set trainer.first_validation, or lower trainer.val_check_interval.",
}


@dataclass(frozen=True)
class Doubt:
    """`where` names the settings that it concerns."""

    text: str
    where: tuple[str, ...] = ()


def notices(comparison: Comparison) -> list[str]:
    """What the data modules said of their data, such as that it was split in time."""
    runs = (run for pool in comparison.pools for run in pool.runs)
    return list(dict.fromkeys(notice for run in runs for notice in run.notices))


def alarms(comparison: Comparison) -> list[str]:
    """Each once, with the number of runs that raised it."""
    runs = [run for pool in comparison.pools for run in pool.runs]
    counts = Counter(alarm for run in runs for alarm in dict.fromkeys(run.alarms))
    return [f"Alarm in {count} of {len(runs)} runs: {alarm}" for alarm, count in counts.items()]


def stopping_doubts(comparison: Comparison) -> list[Doubt]:
    doubts, total = [], sum(len(pool.runs) for pool in comparison.pools)
    for edge, advice in _ADVICE.items():
        counts = Counter(pool for pool in comparison.pools for run in pool.runs if run.best_at == edge)
        where = (
            f"{comparison.labels[curve[0]]}: "
            + ", ".join(f"{counts[pool]} of {len(pool.runs)} at {pool.samples:,} samples" for pool in curve)
            for curve in grouped(counts, comparison.labels.__getitem__)
        )
        if counts:
            doubts.append(Doubt(f"{counts.total()} of {total} runs {advice}", tuple(where)))
    return doubts
