"""The findings in words, and their part of the page."""

import math

from ._advice import advice
from ._findings import UNDECIDED, Contrasts, DataMatch, Difference
from ._html import Judged, Row, bullets, folded, paragraph, table
from ._pools import ALONG_A_CURVE, SeedPool, grouped
from ._style import NO_CHANGE, metric_label

_INTERVALS = (
    "Differences are the model minus the baseline, paired by seed, with 95% t intervals. The intervals are "
    "over seeds on fixed test data and fixed training data: they do not cover another draw of either. "
    "Each stands alone, so where models are alike about one in twenty still shows a difference."
)
_MULTIPLES = (
    "How many times the model's training samples the baseline needs for the same score, with the 95% "
    "interval over seeds. Curves are never extrapolated: “over” and “under” mark where the baseline's ends."
)


def headlines(findings: Contrasts) -> list[str]:
    """For each model, its main score at the largest common size, and how much data its whole curve saves."""
    comparison = findings.comparison
    main = [
        findings.difference(pool, baseline, metric)
        for pool, baseline in findings.drawn_pairs
        if pool in comparison.finalists
        for metric in comparison.scores[:1]
    ]
    lines = [_difference_sentence(findings, found) for found in main if found]
    whole = [match for match in findings.matches if match.samples is None]
    lines += [_match_sentence(findings, matches[0]) for matches in grouped(whole, _curves)]
    return lines + _against_no_change(findings)


def verdicts(findings: Contrasts) -> list[str]:
    """HTML."""
    comparison = findings.comparison
    advised = [paragraph(line, "notice") for line in advice(findings)]
    if not findings.drawn_pairs and not findings.matches:
        return advised
    rows = {pair: _difference_row(findings, *pair) for pair in findings.drawn_pairs}
    final = [row for (pool, _), row in rows.items() if pool in comparison.finalists]
    parts = ["<h3>Against the baseline</h3>", bullets(headlines(findings)), table(final) if final else ""]
    parts += [*advised, paragraph(_INTERVALS, "aside")]
    if len(final) < len(rows):
        parts.append(folded("Differences at every size", table(list(rows.values()))))
    if findings.matches:
        lines = grouped(findings.matches, lambda match: (_curves(match), match.samples))
        whole = [_match_row(findings, line) for line in lines if line[0].samples is None]
        by_size = table([_match_row(findings, line) for line in lines if line[0].samples])
        parts += ["<h3>Data multiples</h3>", table(whole) if whole else by_size]
        parts += [paragraph(_MULTIPLES, "aside"), folded("Multiples at every size", by_size) if whole else ""]
    return parts


def _curves(match: DataMatch) -> tuple[object, ...]:
    return match.curve[0].first.key(*ALONG_A_CURVE), match.baseline[0]


def _difference_sentence(findings: Contrasts, found: Difference) -> str:
    model, baseline = (findings.comparison.labels[pool] for pool in (found.pool, found.baseline))
    return (
        f"{model} against {baseline}, in {metric_label(found.metric)} after {found.pool.samples:,} "
        f"training samples: {found.verdict}, {_figures(found)}."
    )


def _match_sentence(findings: Contrasts, match: DataMatch) -> str:
    model, baseline = (findings.comparison.labels[line[0]] for line in (match.curve, match.baseline))
    score = metric_label(match.metric)
    return f"To match {model} in {score}, {baseline} needs {match.multiple} times the data."


def _against_no_change(findings: Contrasts) -> list[str]:
    comparison, naive = findings.comparison, f"{NO_CHANGE}mse"
    if naive not in comparison.metrics:
        return []
    best = min(comparison.finalists, key=lambda pool: pool.mean("test/mse"))
    return [
        f"Predicting no change has a test MSE of {best.mean(naive):.3g}, "
        f"and {comparison.labels[best]}, the lowest, of {best.mean('test/mse'):.3g}."
    ]


def _figures(found: Difference) -> str:
    if math.isnan(found.low):
        return f"{found.mean:+.3g} (one seed)"
    widest = max(abs(found.low), abs(found.high))
    style = "+.1e" if 0 < widest < 1e-4 else "+.3f" if widest >= 0.01 else "+.5f"
    return f"{found.mean:{style}} ({found.low:{style}} to {found.high:{style}})"


def _difference_row(findings: Contrasts, pool: SeedPool, baseline: SeedPool) -> Row:
    comparison = findings.comparison
    row: dict[str, object] = {"model": comparison.labels[pool], "baseline": comparison.labels[baseline]}
    row |= {"training samples": f"{pool.samples:,}", "paired seeds": len({*pool.seeds} & {*baseline.seeds})}
    for metric in comparison.present(comparison.style.compared) or comparison.scores:
        found = findings.difference(pool, baseline, metric)
        if found:
            kind = "undecided" if found.verdict == UNDECIDED else found.verdict
            row[metric_label(metric)] = Judged(_figures(found), found.verdict, kind)
    return row


def _match_row(findings: Contrasts, line: list[DataMatch]) -> Row:
    first, labels = line[0], findings.comparison.labels
    sizes = f"{first.samples:,}" if first.samples else "whole curve"
    row = {"model": labels[first.curve[0]], "baseline": labels[first.baseline[0]], "training samples": sizes}
    return row | {"paired seeds": first.seeds} | {metric_label(m.metric): m.multiple for m in line}
