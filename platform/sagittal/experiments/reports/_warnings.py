"""Reasons to doubt a comparison: its data, its code, and runs that were not seen at their best."""

from collections import Counter
from dataclasses import dataclass
from itertools import combinations

from sagittal.experiments.code import UserCode
from sagittal.experiments.runs import broken_equivariance

from ._comparison import Comparison
from ._pools import grouped
from ._runs import RunRecord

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
    """What the data modules said of their data, such as that it was split in time; and of the code."""
    runs = [run for pool in comparison.pools for run in pool.runs]
    of_data = dict.fromkeys(notice for run in runs for notice in run.notices)
    return [*of_data, *_edits(runs), *_mixed_versions(runs)]


def alarms(comparison: Comparison) -> list[str]:
    """Each once, with the number of runs that raised it."""
    runs = [run for pool in comparison.pools for run in pool.runs]
    counts = Counter(alarm for run in runs for alarm in dict.fromkeys(run.alarms))
    raised = [f"Alarm in {count} of {len(runs)} runs: {alarm}" for alarm, count in counts.items()]
    return [*raised, *_broken_models(comparison)]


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


def _broken_models(comparison: Comparison) -> list[str]:
    lines = []
    for pools in grouped(comparison.pools, comparison.labels.__getitem__):
        meant = [run for pool in pools for run in pool.runs if run.meant_equivariant]
        errors = [run.metrics.get("test/equivariance_error", 0.0) for run in meant]
        broken = broken_equivariance(max(errors, default=None), meant_equivariant=True)
        if broken:
            lines.append(f"Warning: {comparison.labels[pools[0]]} is {broken}")
    return lines


def _edits(runs: list[RunRecord]) -> list[str]:
    """The user's files that are not the same in all runs."""
    states = {(run.code.hash, run.facts["model"]): run for run in runs if run.code}
    differing: set[str] = set()
    accepted: set[str] = set()
    for one, other in combinations(states.values(), 2):
        if one.code and other.code and one.code_name != other.code_name:
            shared = one.code.files.keys() & other.code.files.keys()
            differing.update(name for name in one.code.changed_files(other.code) if name in shared)
    for run in runs:
        if run.code:
            accepted.update(*(run.code.changed_files(UserCode(files)) for files in run.code.accepted))
    lines = []
    if differing:
        names = ", ".join(sorted(differing))
        lines.append(f"{names} changed between these runs. Runs of different code are never averaged.")
    if accepted:
        lines.append(f"A change to {', '.join(sorted(accepted))} was accepted as having no effect.")
    return lines


def _mixed_versions(runs: list[RunRecord]) -> list[str]:
    versions = sorted({run.version for run in runs if run.version})
    commits = sorted({run.commit[:7] for run in runs if run.commit})
    if len(versions) > 1:
        return [f"These runs are from different versions of sagittal: {' and '.join(versions)}."]
    if len(commits) > 1:
        return [f"These runs are from different commits of sagittal: {', '.join(commits)}."]
    return []
