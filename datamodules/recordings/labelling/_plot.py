"""The picture by which derived labels are inspected."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sagittal.datamodules.recordings import Recording

from ._methods import Labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DETAIL_SECONDS = 2.0
POINTS = 4000  # per panel; more rows are thinned


def plot_labels(path: Path, recording: Recording, labels: Labels, rows: tuple[int, int] | None) -> None:
    """One line of panels a leg: all rows on the left, and `rows` (by default the middle) on the right."""
    from matplotlib.figure import Figure  # the checks before training use this package, and draw nothing

    length = len(recording)
    if rows is None or rows[0] >= length - 1:
        half = max(round(DETAIL_SECONDS * (recording.rate or 1000) / 2), 50)
        rows = (max(length // 2 - half, 0), length // 2 + half)
    start, stop = rows[0], min(rows[1], length)
    legs = list(recording.layout.symmetry.legs)
    figure = Figure(figsize=(13, 1.3 + 1.4 * len(legs)), layout="constrained")
    panels = figure.subplots(len(legs), 2, sharex="col", sharey="row", squeeze=False, width_ratios=(2, 3))
    for leg, (whole, detail) in enumerate(panels):
        _draw(whole, recording, labels, leg, 0, length)
        _draw(detail, recording, labels, leg, start, stop)
        whole.axvspan(start, stop, fill=False, edgecolor="tab:red", zorder=3)
        whole.set_ylabel(legs[leg], parse_math=False)
    panels[-1, 0].set_xlabel("row")
    panels[-1, 1].set_xlabel("row (the red box)")
    simulated = " (simulated)" if "simulated" in recording.marks else ""
    figure.suptitle(f"Derived labels of {recording.path.name}{simulated}", parse_math=False)
    figure.supylabel(labels.quantity, fontsize="medium")
    figure.legend(
        *panels[0, 1].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )
    figure.savefig(path, dpi=100)


def _draw(axes: "Axes", recording: Recording, labels: Labels, leg: int, start: int, stop: int) -> None:
    rows = np.arange(start, stop, -(-(stop - start) // POINTS))
    axes.plot(rows, labels.signal[rows, leg], color="black", linewidth=0.7, label=labels.quantity)
    bands = [("derived contact", labels.contacts, 0.08, 1.0, "#a9d0ee")]
    if recording.contacts is not None:
        bands.append(("the file's own labels", recording.contacts == 1, 0.0, 0.06, "tab:orange"))
    for name, flags, low, high, colour in bands:
        axes.fill_between(
            rows,
            low,
            low + (high - low) * flags[rows, leg],
            step="mid",
            transform=axes.get_xaxis_transform(),
            color=colour,
            linewidth=0,
            label=name,
        )
    if labels.threshold is not None:
        threshold = np.broadcast_to(labels.threshold, labels.signal.shape)[rows, leg]
        axes.plot(rows, threshold, color="tab:green", linestyle="--", linewidth=1, label="threshold")
    axes.margins(x=0, y=0.12)
