"""Metrics against the number of training samples, and against the learning rate."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ._canvas import finish, looks, panel_grid, plain_log_ticks
from ._comparison import Comparison
from ._pools import RATE, WIDTH, Line, SeedPool, best_rate, differing, grouped, labels, shown, sort_key
from ._style import metric_label

_COLUMNS = 4


def efficiency_figure(comparison: Comparison, colours: Mapping[str, str]) -> Figure | None:
    """Log-log, with a panel for each metric, and for each width if a model has several."""
    curves, metrics = comparison.drawn_curves, comparison.errors
    if len({pool.samples for curve in curves for pool in curve}) == 1:
        return None
    heads = [curve[0] for curve in curves]
    by_width = any(WIDTH in differing([p.traits for p in same]) for same in grouped(heads, lambda p: p.model))
    panels = grouped(curves, lambda curve: by_width and curve[0].traits.get(WIDTH))
    panels.sort(key=lambda panel: sort_key(panel[0][0].traits.get(WIDTH)))
    named = labels(heads, [WIDTH] if by_width else [])
    legend = looks(named, colours)

    figure, grid = panel_grid(len(panels) * len(metrics), min(len(panels), _COLUMNS) if by_width else 3)
    for row, metric in enumerate(metrics):
        in_row = grid[row * len(panels) : (row + 1) * len(panels)]
        for axes, panel in zip(in_row, panels, strict=True):
            for curve in panel:
                _band(axes, [pool.samples for pool in curve], curve, metric, legend[named[curve[0]]])
            axes.set_title(f"width {shown(panel[0][0].traits.get(WIDTH))}" if by_width else "")
        _share_scales(in_row, "training samples", metric, [pool for curve in curves for pool in curve])

    notes = [rates_note(comparison)]
    if "test/loss" in metrics and len({pool.traits.get("model.network") for pool in heads}) > 1:
        notes.append(comparison.style.caveat)
    return finish(figure, comparison, [pool for curve in curves for pool in curve], legend, notes)


def learning_rate_figure(comparison: Comparison, colours: Mapping[str, str]) -> Figure | None:
    """Validation loss, with each search's lowest ringed, and a panel for each training fraction."""
    searches = [line for line in comparison.searches if all(RATE in pool.traits for pool in line)]
    if not searches:
        return None
    panels = sorted(grouped(searches, lambda line: line[0].fraction), key=lambda panel: panel[0][0].samples)
    named: dict[SeedPool, str] = {}
    for panel in panels:
        named |= labels([line[0] for line in panel], [RATE])
    legend = looks(named, colours)

    figure, grid = panel_grid(len(panels), _COLUMNS)
    for axes, panel in zip(grid, panels, strict=True):
        for search in panel:
            look, best = legend[named[search[0]]], best_rate(search)
            _band(axes, [pool.traits[RATE] for pool in search], search, "val/loss", look)
            rate, loss = best.traits[RATE], best.mean("val/loss")
            axes.plot(rate, loss, "o", markersize=9, markerfacecolor="none", color=look["color"])
            if len(panels) == 1:
                legend[f"{named[search[0]]}: best {rate:.3g}"] = legend.pop(named[search[0]])
        axes.set_title(f"{panel[0][0].samples:,} training samples")
    pools = [pool for search in searches for pool in search]
    _share_scales(grid, "learning rate", "val/loss", pools)
    return finish(figure, comparison, pools, legend, ["Rings mark the lowest validation loss."])


def rates_note(comparison: Comparison) -> str:
    chosen = len(comparison.drawn_curves) < len(comparison.curves)
    return "Of a search, the learning rate with the lowest validation loss is shown." if chosen else ""


def _band(axes: Axes, x: Sequence[float], line: Line, metric: str, look: Mapping[str, Any]) -> None:
    mean, std = np.array([(pool.mean(metric), pool.std(metric)) for pool in line]).T
    std = np.nan_to_num(std)
    # Where the mean less one deviation nears zero, a log axis has no room for it.
    lowest = np.array([pool.values(metric).min() for pool in line])
    low, high = np.maximum(mean - std, np.where(lowest > 0, lowest / 2, -np.inf)), mean + std
    if len(line) > 1:
        axes.fill_between(x, low, high, color=look["color"], alpha=0.18, linewidth=0)
    else:
        axes.vlines(x, low, high, color=look["color"], linewidth=0.8)
    axes.plot(x, mean, **look)


def _share_scales(grid: Sequence[Axes], x_label: str, metric: str, pools: Line) -> None:
    positive = not any(pool.mean(metric) <= 0 for pool in pools)
    for k, axes in enumerate(grid):
        if k:
            axes.sharex(grid[0])
            axes.sharey(grid[0])
        axes.set_xlabel(x_label)
        if k % _COLUMNS == 0:
            axes.set_ylabel(metric_label(metric))
        else:
            axes.tick_params(labelleft=False)
    grid[0].set(xscale="log", yscale="log" if positive else "linear")
    grid[0].autoscale()
    plain_log_ticks(grid[0].xaxis)
    if positive:
        plain_log_ticks(grid[0].yaxis)
