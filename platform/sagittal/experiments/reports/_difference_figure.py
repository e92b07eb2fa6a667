"""Paired differences from the baseline, with their intervals, at each training size."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from ._canvas import frame, looks, panel_grid, plain_log_ticks, seed_range
from ._findings import Contrasts
from ._pools import grouped
from ._style import direction, metric_label

_PANELS = 6
_BETTER = {1: " (higher is better)", -1: " (lower is better)", 0: ""}


def differences_figure(findings: Contrasts, colours: Mapping[str, str]) -> Figure | None:
    comparison, pairs = findings.comparison, findings.drawn_pairs
    panels = {}
    for metric in (comparison.present(comparison.style.compared) or comparison.scores)[:_PANELS]:
        differences = (findings.difference(*pair, metric) for pair in pairs)
        found = [one for one in differences if one and one.seeds > 1]
        if found:
            panels[metric] = found
    if not panels or len({pool.samples for pool, _ in pairs}) == 1:
        return None
    baselines = list(dict.fromkeys(comparison.labels[baseline] for _, baseline in pairs))
    every = looks(comparison.labels, colours)
    drawn = (comparison.labels[one.pool] for found in panels.values() for one in found)
    legend = {label: every[label] for label in drawn}
    step = min(0.07, 0.3 / len(legend))
    aside = {label: math.exp(step * (k - (len(legend) - 1) / 2)) for k, label in enumerate(legend)}

    figure, grid = panel_grid(len(panels), 3)
    for axes, (metric, found) in zip(grid, panels.items(), strict=True):
        axes.axhline(0, color="#444444", linewidth=0.7)
        for line in grouped(
            found, lambda one: (comparison.labels[one.pool], comparison.labels[one.baseline])
        ):
            label = comparison.labels[line[0].pool]
            x, mean, low, high = np.array([(d.pool.samples, d.mean, d.low, d.high) for d in line]).T
            axes.vlines(x * aside[label], low, high, color=legend[label]["color"], linewidth=0.9)
            axes.plot(x * aside[label], mean, linewidth=0.8, **legend[label])
        axes.set(xscale="log", xlabel="training samples")
        axes.set_title(f"{metric_label(metric)}\n{_BETTER[direction(metric)]}".strip())
        plain_log_ticks(axes.xaxis)
    against = baselines[0] if len(baselines) == 1 else "the baseline at the same setting"
    seeds = seed_range(one.seeds for found in panels.values() for one in found)
    note = f"Mean difference from {against}, with the 95% t interval of {seeds} paired seeds."
    return frame(figure, comparison, legend, [note])
