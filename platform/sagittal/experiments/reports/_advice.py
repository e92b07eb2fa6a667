"""What to do next: when nothing was compared, and when symmetry did harm."""

from collections import Counter
from collections.abc import Sequence

from ._findings import Contrasts, Difference
from ._pools import SeedPool
from ._style import direction, is_rule, is_soft

_CLEARLY_WORSE = 0.25  # of the baseline's score, where one seed gives no interval


def advice(findings: Contrasts) -> list[str]:
    return [*_nothing_compared(findings), *_symmetry_hurts(findings), *_asymmetries(findings)]


def separate_comparisons(findings: Sequence[Contrasts]) -> list[str]:
    """For a sweep in which no two models were scored on the same samples."""
    comparisons = [found.comparison for found in findings]
    models = {pool.model for comparison in comparisons for pool in comparison.pools}
    if len(comparisons) < 2 or len(models) < 2 or any(len(one.curves) > 1 for one in comparisons):
        return []
    return ["Nothing is compared: these models differ in their task, robot, targets or test data."]


def _nothing_compared(findings: Contrasts) -> list[str]:
    comparison = findings.comparison
    models = list(dict.fromkeys(pool.model for pool in comparison.pools))
    if findings.differences or len(comparison.curves) == 1 or (comparison.searches and len(models) == 1):
        return []
    if len(models) == 1:
        return [
            f"Nothing is compared: every run is of {models[0]}. "
            f"Single out some of its runs, with --baseline {models[0]},KEY=VALUE: a setting, or code."
        ]
    if findings.baseline is None:
        return [
            "Nothing is compared. No run is of the task's plain model. "
            f"Choose another with --baseline: {', '.join(models)}."
        ]
    return [f"Nothing is compared: {findings.baseline.model} shares no seed and training size with the rest."]


def _symmetry_hurts(findings: Contrasts) -> list[str]:
    comparison = findings.comparison
    harmed = [
        findings.difference(pool, baseline, metric)
        for pool, baseline in findings.drawn_pairs
        if baseline.is_plain and not is_rule(baseline.model) and _is_strict(pool)
        for metric in comparison.scores[:1]
    ]
    worse = [found for found in harmed if found and _is_worse(found)]
    if not worse:
        return []
    names = list(dict.fromkeys(comparison.labels[found.pool] for found in worse))
    sizes = ", ".join(f"{size:,}" for size in sorted({found.pool.samples for found in worse}))
    evidence = " (one seed)" if all(found.seeds == 1 for found in worse) else ""
    return [
        f"Symmetry hurts: {' and '.join(names)} did worse than {comparison.labels[worse[0].baseline]} "
        f"after {sizes} training samples{evidence}. The robot or the declared types may not be symmetric. "
        "Check the description with symmetry.py, and any recordings with data.py check. "
        f"Then train {comparison.style.soft}, which learns the asymmetry and names its channels."
    ]


def _is_strict(pool: SeedPool) -> bool:
    """Whether the model is held to the symmetry, or trained towards it, with no way out."""
    softened = pool.first.asymmetry or pool.first.settings.get("model.soft") or is_soft(pool.model)
    return not (pool.is_plain or softened)


def _is_worse(found: Difference) -> bool:
    if found.seeds > 1:
        return found.verdict == "worse"
    return -direction(found.metric) * found.mean > _CLEARLY_WORSE * abs(found.baseline.mean(found.metric))


def _asymmetries(findings: Contrasts) -> list[str]:
    """What the soft models learned, at the size that the tables show."""
    lines = []
    for pool in findings.comparison.finalists:
        learned = [run.asymmetry for run in pool.runs if run.asymmetry]
        firsts = Counter(str(one.get("first")) for one in learned if one.get("found"))
        label = findings.comparison.labels[pool]
        if firsts:
            places = ", ".join(f"{name} ({count})" for name, count in firsts.most_common(3))
            lines.append(
                f"{label} found an asymmetry in {firsts.total()} of {len(learned)} runs, first in {places}. "
                "Each run draws it in figures/asymmetry.png."
            )
        elif learned:
            lines.append(f"{label} found no asymmetry.")
    return lines
