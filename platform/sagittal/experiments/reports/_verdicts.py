"""The findings in words, and their part of the page."""

import math

from ._findings import UNDECIDED, Difference, Findings, Worth
from ._html import Judged, Row, bullets, folded, paragraph, table
from ._pools import ALONG_A_CURVE, Pool, grouped
from ._style import metric_label

_INTERVALS = (
    "Differences are the model minus the baseline, paired by seed, with 95% t intervals. The intervals are "
    "over seeds on fixed test data and fixed training data: they do not cover another draw of either. "
    "Each stands alone, so where models are alike about one in twenty still shows a difference."
)
_MULTIPLES = (
    "How many times the model's training samples the baseline needs for the same score, with the 95% "
    "interval over seeds. Curves are never extrapolated: “over” and “under” mark where the baseline's ends."
)


def headlines(findings: Findings) -> list[str]:
    """For each model, its main score at the largest common size, and what its whole curve is worth."""
    comparison = findings.comparison
    main = [
        findings.difference(pool, baseline, metric)
        for pool, baseline in findings.drawn_pairs
        if pool in comparison.finalists
        for metric in comparison.scores[:1]
    ]
    lines = [_difference_sentence(findings, found) for found in main if found]
    whole = [worth for worth in findings.worths if worth.samples is None]
    return lines + [_worth_sentence(findings, alike) for alike in grouped(whole, _curves)]


def verdicts(findings: Findings) -> list[str]:
    """HTML."""
    comparison = findings.comparison
    if findings.baseline is None and len(comparison.curves) > 1:
        return [paragraph("No run is of the task's plain model. Choose another with --baseline.", "aside")]
    if not findings.drawn_pairs and not findings.worths:
        return []
    rows = {pair: _difference_row(findings, *pair) for pair in findings.drawn_pairs}
    final = [row for (pool, _), row in rows.items() if pool in comparison.finalists]
    parts = ["<h3>Against the baseline</h3>", bullets(headlines(findings)), table(final) if final else ""]
    parts.append(paragraph(_INTERVALS, "aside"))
    if len(final) < len(rows):
        parts.append(folded("Differences at every size", table(list(rows.values()))))
    if findings.worths:
        lines = grouped(findings.worths, lambda worth: (_curves(worth), worth.samples))
        whole = [_worth_row(findings, line) for line in lines if line[0].samples is None]
        by_size = table([_worth_row(findings, line) for line in lines if line[0].samples])
        parts += ["<h3>Data multiples</h3>", table(whole) if whole else by_size]
        parts += [paragraph(_MULTIPLES, "aside"), folded("Multiples at every size", by_size) if whole else ""]
    return parts


def _curves(worth: Worth) -> tuple[object, ...]:
    return worth.curve[0].first.key(*ALONG_A_CURVE), worth.baseline[0]


def _difference_sentence(findings: Findings, found: Difference) -> str:
    model, baseline = (findings.comparison.labels[pool] for pool in (found.pool, found.baseline))
    return (
        f"{model} against {baseline}, in {metric_label(found.metric)} after {found.pool.samples:,} "
        f"training samples: {found.verdict}, {_figures(found)}."
    )


def _worth_sentence(findings: Findings, alike: list[Worth]) -> str:
    worth = alike[0]
    model, baseline = (findings.comparison.labels[line[0]] for line in (worth.curve, worth.baseline))
    score = metric_label(worth.metric)
    return f"To match {model} in {score}, {baseline} needs {worth.multiple} times the data."


def _figures(found: Difference) -> str:
    if math.isnan(found.low):
        return f"{found.mean:+.3g} (one seed)"
    widest = max(abs(found.low), abs(found.high))
    style = "+.1e" if 0 < widest < 1e-4 else "+.3f" if widest >= 0.01 else "+.5f"
    return f"{found.mean:{style}} ({found.low:{style}} to {found.high:{style}})"


def _difference_row(findings: Findings, pool: Pool, baseline: Pool) -> Row:
    comparison = findings.comparison
    row: dict[str, object] = {"model": comparison.labels[pool], "baseline": comparison.labels[baseline]}
    row |= {"training samples": f"{pool.samples:,}", "paired seeds": len({*pool.seeds} & {*baseline.seeds})}
    for metric in comparison.present(comparison.style.compared) or comparison.scores:
        if found := findings.difference(pool, baseline, metric):
            kind = "undecided" if found.verdict == UNDECIDED else found.verdict
            row[metric_label(metric)] = Judged(_figures(found), found.verdict, kind)
    return row


def _worth_row(findings: Findings, line: list[Worth]) -> Row:
    first, labels = line[0], findings.comparison.labels
    sizes = f"{first.samples:,}" if first.samples else "whole curve"
    row = {"model": labels[first.curve[0]], "baseline": labels[first.baseline[0]], "training samples": sizes}
    return row | {"paired seeds": first.seeds} | {metric_label(w.metric): w.multiple for w in line}
