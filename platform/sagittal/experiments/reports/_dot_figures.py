"""Models side by side at one training fraction. Dots, since bars would need an axis from zero."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from ._canvas import PAGE_WIDTH, finish, looks, plain_log_ticks
from ._comparison import Comparison
from ._legs import leg_names
from ._line_figures import rates_note
from ._pools import labels
from ._style import metric_label

Panel = tuple[str, Mapping[str, str]]  # the axis label, and the metric at each tick
_PANELS = 4


def scores_figure(comparison: Comparison, colours: Mapping[str, str]) -> Figure:
    """The task's main scores, and the score of each leg if it has one."""
    panels: list[Panel] = []
    scores = comparison.scores
    family = comparison.style.per_leg
    legs = leg_names(comparison.metrics, family) if family else []
    if family and legs:
        ticks = {leg: f"{family}_{leg}" for leg in legs} | {"mean": f"{family}_avg"}
        panels.append((f"{metric_label(family)} by leg", ticks))
        scores = [key for key in scores if key not in ticks.values()]
    panels += [(metric_label(key), {"": key}) for key in scores]
    return _dots(comparison, colours, panels[:_PANELS], PAGE_WIDTH if len(panels) > 1 else 4.4)


def gap_figure(comparison: Comparison, colours: Mapping[str, str]) -> Figure | None:
    """The absolute difference between mirrored legs, taken within each seed."""
    gap = f"{comparison.style.per_leg}_gap"
    ticks = {key.removeprefix(f"{gap}_"): key for key in comparison.metrics if key.startswith(f"{gap}_")}
    if not ticks:
        return None
    if len(ticks) > 1:
        ticks["mean"] = gap
    return _dots(comparison, colours, [(f"{metric_label(gap)} (absolute)", ticks)], 4.4, from_zero=True)


def _dots(
    comparison: Comparison,
    colours: Mapping[str, str],
    panels: Sequence[Panel],
    width: float,
    from_zero: bool = False,
) -> Figure:
    pools = comparison.finalists
    named = labels(pools)
    legend = {label: look | {"linestyle": "none"} for label, look in looks(named, colours).items()}
    step = min(0.2, 0.8 / len(pools))
    offsets = step * (np.arange(len(pools)) - (len(pools) - 1) / 2)

    figure = Figure(figsize=(width, 2.2))
    grid = figure.subplots(1, len(panels), width_ratios=[len(ticks) for _, ticks in panels], squeeze=False)
    for axes, (label, ticks) in zip(grid[0], panels, strict=True):
        for pool, offset in zip(pools, offsets, strict=True):
            look, x = legend[named[pool]], np.arange(len(ticks)) + offset
            seeds = np.array([pool.values(key) for key in ticks.values()])
            mean, std = np.array([(pool.mean(key), pool.std(key)) for key in ticks.values()]).T
            beside = np.repeat(x + 0.3 * step, len(pool.runs))
            if len(pool.runs) > 1:
                axes.plot(beside, seeds.ravel(), ".", color=look["color"], alpha=0.45, ms=3.5, mew=0)
                axes.vlines(x, mean - std, mean + std, color=look["color"], linewidth=1.1)
            axes.plot(x, mean, markersize=4.5, **look)
        axes.set_xticks(range(len(ticks)), list(ticks))
        axes.set(xlim=(-0.55, len(ticks) - 0.45), ylabel=label)
        slant = 30 if max(map(len, ticks)) > 9 else 0
        axes.tick_params(axis="x", length=0, labelsize=8, labelrotation=slant)
        axes.grid(visible=False, axis="x")
        values = np.concatenate([pool.values(key) for pool in pools for key in ticks.values()])
        if from_zero:
            axes.set_ylim(bottom=0)
        elif len(ticks) == 1 and 0 < 10 * values.min() < values.max():
            axes.set_yscale("log")
            plain_log_ticks(axes.yaxis)

    sizes = " or ".join(f"{size:,}" for size in sorted({pool.samples for pool in pools}))
    notes = ["Small dots are seeds." if any(len(pool.runs) > 1 for pool in pools) else ""]
    notes += [f"Test set, after training on {sizes} samples.", rates_note(comparison)]
    absent = len(comparison.drawn_curves) - len(pools)
    if absent:
        notes.append(f"Left out, for want of a run of that size: {absent}.")
    return finish(figure, comparison, pools, legend, notes)
