"""The report as one HTML file that needs no other."""

import base64
import io
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from html import escape
from importlib.resources import files

from PIL import Image

from ._advice import separate_comparisons
from ._canvas import Picture
from ._comparison import Comparison
from ._findings import Contrasts
from ._html import Row, bullets, folded, paragraph, table
from ._legs import leg_names
from ._pools import RATE, SeedPool, best_rate, differing, labels, shown
from ._runs import RunRecord
from ._style import NO_CHANGE, metric_label
from ._tables import part_pools
from ._verdicts import verdicts
from ._warnings import alarms, notices, stopping_doubts


def page(
    name: str,
    runs: Sequence[RunRecord],
    findings: Sequence[Contrasts],
    pictures: Mapping[str, Sequence[Picture]],
) -> str:
    """`pictures` are by the name of their comparison."""
    comparisons = [found.comparison for found in findings]
    body = [f"<h1>{escape(name)}</h1>", f'<p class="aside">{tally(runs)}</p>']
    body += [paragraph(line, "notice") for line in separate_comparisons(findings)]
    uncounted = [run for run in runs if run.status != "finished"]
    if uncounted:
        link = '<a href="#uncounted">See the others.</a>'
        body.append(f'<p class="notice">Only finished runs are counted below. {link}</p>')
    if len(comparisons) > 1:
        links = (f'<li><a href="#{c.name}">{escape(_heading(c))}</a></li>' for c in comparisons)
        body.append(f"<ul>{''.join(links)}</ul>")
    for found in findings:
        body += _opening(found.comparison) + verdicts(found)
        body += _results(found.comparison, pictures[found.comparison.name])
    if uncounted:
        body += ['<h2 id="uncounted">Runs that are not counted</h2>', _uncounted(uncounted, runs)]
    style = files(__package__).joinpath("page.css").read_text(encoding="utf-8")
    head = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(name)}</title><style>{style}</style></head><body>",
    ]
    return "\n".join([*head, *body, "</body></html>\n"])


def tally(runs: Sequence[RunRecord]) -> str:
    counts = Counter(run.status for run in runs)
    states = ", ".join(f"{counts[status]} {status}" for status in dict.fromkeys(["finished", *counts]))
    noun = "run" if len(runs) == 1 else "runs"
    return f"{len(runs)} {noun}: {states}."


def _heading(comparison: Comparison) -> str:
    return f"{comparison.title} (data: {comparison.data_source})"


def _opening(comparison: Comparison) -> list[str]:
    parts = [f'<h2 id="{comparison.name}">{escape(_heading(comparison))}</h2>']
    parts += [paragraph(alarm, "notice alarm") for alarm in alarms(comparison)]
    parts += [paragraph(notice, "notice") for notice in notices(comparison)]
    doubts = stopping_doubts(comparison)
    return parts + [folded(f"Warning: {doubt.text}", bullets(doubt.where), "notice") for doubt in doubts]


def _results(comparison: Comparison, pictures: Sequence[Picture]) -> list[str]:
    parts = []
    for picture in pictures:
        source = f"data:image/png;base64,{base64.b64encode(picture.png).decode()}"
        width = Image.open(io.BytesIO(picture.png)).width * 0.62
        parts.append(f'<img alt="{escape(picture.description)}" width="{width:.0f}" src="{source}">')

    scores = [*comparison.scores, *comparison.style.compared, f"{NO_CHANGE}*", "test/equivariance_error"]
    columns = {metric_label(key): key for key in comparison.present(scores)}
    by_leg = {}
    family = comparison.style.per_leg
    if family:
        legs = leg_names(comparison.metrics, family)
        by_leg = {f"{metric_label(family)} {leg}": f"{family}_{leg}" for leg in legs}
        if f"{family}_gap" in comparison.metrics:
            by_leg[metric_label(f"{family}_gap")] = f"{family}_gap"
    finalists, curves = comparison.finalists, [curve[0] for curve in comparison.drawn_curves]
    keys = differing([pool.traits for pool in curves])
    tables: dict[str, list[Row]] = {
        "Test scores (mean ± standard deviation over seeds)": [
            _row(comparison, pool, columns) | {"parameters": f"{pool.parameters:,}"} for pool in finalists
        ],
        "By leg": [_row(comparison, pool, by_leg) for pool in finalists if by_leg],
        "By test recording": _recordings(comparison),
        "Learning rates, chosen on validation loss": _rates(comparison),
        "Settings that differ": [
            {"model": comparison.labels[pool]}
            | {key: shown(pool.traits.get(key)) for key in keys if key != "model.name"}
            for pool in curves
            if set(keys) - {"model.name"}
        ],
    }
    parts += [f"<h3>{title}</h3>{table(rows)}" for title, rows in tables.items() if rows]
    if comparison.style.footnote:
        parts.append(paragraph(comparison.style.footnote, "aside"))
    if len(finalists) < len(comparison.pools):
        every = table([_row(comparison, pool, columns) for pool in comparison.pools])
        parts.append(folded("Test scores at every size and setting", every))
    return parts


def _row(comparison: Comparison, pool: SeedPool, columns: Mapping[str, str]) -> dict[str, object]:
    start = {
        "model": comparison.labels[pool],
        "training samples": f"{pool.samples:,}",
        "seeds": len(pool.runs),
    }
    return start | {title: _spread(pool, key) for title, key in columns.items()}


def _recordings(comparison: Comparison) -> list[Row]:
    rows = [
        {"recording": name, "model": comparison.labels[pool]}
        | {
            metric_label(f"test/{key}"): _spread(part, key)
            for key in comparison.style.parts or part.first.metrics
        }
        for pool in comparison.finalists
        for name, part in part_pools(pool).items()
    ]
    return sorted(rows, key=lambda row: str(row["recording"]))


def _rates(comparison: Comparison) -> list[Row]:
    rows: list[Row] = []
    for search in comparison.searches:
        best = best_rate(search)
        peers = [best_rate(other) for other in comparison.searches if other[0].fraction == best.fraction]
        edge = " (at the end of the range)" if best in (search[0], search[-1]) else ""
        rows.append(
            _row(comparison, best, {metric_label("val/loss"): "val/loss"})
            | {"model": labels(peers, [RATE])[best], "rates finished": len(search)}
            | {"best rate": shown(best.traits.get(RATE)) + edge}
        )
    return rows


def _uncounted(uncounted: Sequence[RunRecord], runs: Sequence[RunRecord]) -> str:
    """With the settings that the sweep varies within a model."""
    models = {run.settings.get("model.name") for run in runs if run.settings}
    within = ([run.settings for run in runs if run.settings.get("model.name") == model] for model in models)
    keys = sorted({key for settings in within for key in differing(settings)} - {"fingerprint"})
    rows = [
        {"run": run.name, "status": run.status}
        | {key: shown(run.settings.get(key, "")) for key in keys}
        | {"note": run.note}
        for run in sorted(uncounted, key=lambda run: (run.status == "missing", run.status, run.name))
    ]
    return table(rows, "scroll wrap")


def _spread(pool: SeedPool, metric: str) -> str:
    mean, std = pool.mean(metric), pool.std(metric)
    digits = ".4f" if mean == 0 or abs(mean) >= 0.001 else ".2e"
    return " ± ".join(format(value, digits) for value in (mean, std) if not math.isnan(value))
