"""The example's table and learning curves, from rows of `method`, `seed`, `steps`, `seconds` and scores."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from sagittal.files import atomic_path

_COLOURS = {
    "plain": "#666666",
    "augmented": "#E69F00",
    "equivariant": "#0072B2",
    "plain_gru": "#CC79A7",
    "equivariant_gru": "#009E73",
}
_COLUMNS = {
    "velocity_error": ("Velocity error, m/s", ".3f"),
    "yaw_error": ("Yaw rate error, rad/s", ".3f"),
    "falls": ("Fell", ".0%"),
    "seconds": ("CPU seconds", ".1f"),
}


def table(scores: pd.DataFrame) -> str:
    """The last scores in Markdown: the mean over seeds, and their range."""
    lines = [["Training", *(title for title, _ in _COLUMNS.values())], ["---"] * (len(_COLUMNS) + 1)]
    for method, runs in scores[scores.steps == scores.steps.max()].groupby("method", sort=False):
        cells = []
        for key, (_, form) in _COLUMNS.items():
            mean, low, high = (f"{value:{form}}" for value in runs[key].agg(["mean", "min", "max"]))
            cells.append(f"{mean} ({low} to {high})" if len(runs) > 1 else mean)
        lines.append([str(method), *cells])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def draw(scores: pd.DataFrame, path: Path) -> None:
    """Velocity error against steps and against CPU time: each seed thin, and their mean thick."""
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    scores = scores.assign(thousands=scores.steps / 1000)
    labels = {"thousands": "Environment steps, thousands", "seconds": "CPU seconds of training"}
    for axes, (key, label) in zip(figure.subplots(1, 2, sharey=True), labels.items(), strict=True):
        for method, runs in scores.groupby("method", sort=False):
            colour = _COLOURS[str(method)]
            for _, run in runs.groupby("seed"):
                axes.plot(run[key], run.velocity_error, color=colour, linewidth=0.7, alpha=0.4)
            mean = runs.groupby("steps")[[key, "velocity_error"]].mean()
            axes.plot(
                mean[key], mean.velocity_error, "o-", color=colour, markersize=4, linewidth=2, label=method
            )
        axes.set(xlabel=label, xlim=(0, None))
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
    figure.axes[0].set(ylabel="Velocity error of the mean action, m/s", ylim=(0, None))
    figure.axes[0].legend(frameon=False, loc="lower left")
    with atomic_path(path) as partial:
        figure.savefig(partial, dpi=130)
