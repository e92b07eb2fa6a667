"""Pictures of one run's test predictions."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from sagittal.quantities import Ints
from sagittal.symmetry import Layout

_TRUE, _TRUE_LINE, _PREDICTED = "#c9d3dd", "#7d8da0", "#c2410c"
_ROWS_SHOWN, _PARTS_SHOWN, _POINTS_SHOWN = 1500, 8, 2000
_TRACED_ROWS, _CHANNELS_SHOWN = 400, 36


def confusion_figure(called: Ints, true: Ints, legs: Sequence[str]) -> Figure:
    """Rows are true states, shown as shares of their windows; states that never occur are left out."""
    states, index = np.unique([true, called], return_inverse=True)
    counts = np.zeros((len(states), len(states)))
    np.add.at(counts, tuple(index.reshape(2, -1)), 1)
    totals = counts.sum(axis=1)
    shares = counts / np.maximum(totals, 1)[:, None]
    names = [f"{state:0{len(legs)}b}" for state in states]

    side = 3 + 0.3 * min(len(states), 32)
    figure = Figure(figsize=(side + 1.2, side), layout="constrained")
    axes = figure.add_subplot()
    figure.colorbar(
        axes.imshow(shares, cmap="Blues", vmin=0, vmax=1), shrink=0.7, label="share of the true state"
    )
    axes.set_xticks(range(len(names)), names, rotation=90, fontsize=8)
    axes.set_yticks(
        range(len(names)), [f"{n} ({t:,.0f})" for n, t in zip(names, totals, strict=True)], fontsize=8
    )
    axes.set_xlabel(f"predicted state ({' '.join(legs)})", parse_math=False)
    axes.set_ylabel("true state (windows)")
    for row, column in np.argwhere(shares >= 0.01) if len(states) <= 16 else ():
        colour = "white" if shares[row, column] > 0.55 else "black"
        axes.text(
            column, row, f"{shares[row, column]:.2f}", ha="center", va="center", fontsize=7, color=colour
        )
    return figure


def contact_figure(
    probabilities: NDArray[np.floating],
    contacts: NDArray[np.floating],
    legs: Sequence[str],
    parts: Mapping[str, slice],
) -> Figure:
    """The middle of each test recording: labels as bands, probabilities as lines."""
    shown = list((parts or {"test": slice(0, len(contacts))}).items())[:_PARTS_SHOWN]
    figure = Figure(figsize=(10, 0.8 + len(shown) * (0.7 + 0.4 * len(legs))), layout="constrained")
    for axes, (name, part) in zip(figure.subplots(len(shown), squeeze=False)[:, 0], shown, strict=True):
        rows = _middle(part, _ROWS_SHOWN)
        floors = -1.3 * np.arange(len(legs))
        for leg, floor in enumerate(floors):
            band = axes.fill_between(
                rows, floor, floor + contacts[part][rows, leg], color=_TRUE, step="mid", lw=0
            )
            (line,) = axes.plot(rows, floor + probabilities[part][rows, leg], color=_PREDICTED, lw=1)
        axes.set_yticks(floors + 0.5, legs, parse_math=False)
        axes.set_title(name, loc="left", fontsize=10, parse_math=False)
        axes.margins(x=0)
        axes.spines[["top", "right"]].set_visible(False)
    axes.set_xlabel("window")
    figure.legend(
        [band, line],
        ["labelled contact", "predicted probability"],
        loc="outside lower center",
        ncols=2,
        frameon=False,
    )
    return figure


def scatter_figure(
    predictions: NDArray[np.floating], targets: NDArray[np.floating], outputs: Layout
) -> Figure:
    """Predicted against true, with one panel for each output channel, of samples from the whole split."""
    shown = slice(None, None, -(-len(targets) // _POINTS_SHOWN))
    figure, panels = _panels(outputs, most_columns=6, size=(2.6, 2.5))
    for k, axes in panels.items():
        middle = float(targets[:, k].mean())
        axes.axline((middle, middle), slope=1, color=_TRUE, zorder=0)
        axes.plot(targets[shown, k], predictions[shown, k], ".", ms=2, alpha=0.5, color=_PREDICTED)
    figure.supxlabel("true", fontsize=10)
    figure.supylabel("predicted", fontsize=10)
    return figure


def trace_figure(
    predictions: NDArray[np.floating],
    targets: NDArray[np.floating],
    outputs: Layout,
    parts: Mapping[str, slice],
) -> Figure:
    """Each output channel along the middle of the longest test recording."""
    name, part = max(parts.items(), key=lambda item: item[1].stop - item[1].start)
    rows = _middle(part, _TRACED_ROWS)
    figure, panels = _panels(outputs, most_columns=3, size=(4.2, 1.7))
    for k, axes in panels.items():
        (true,) = axes.plot(rows, targets[part][rows, k], color=_TRUE_LINE, lw=1.5)
        (predicted,) = axes.plot(rows, predictions[part][rows, k], color=_PREDICTED, lw=1)
        axes.margins(x=0)
    figure.supxlabel(f"sample of {name}", fontsize=10, parse_math=False)
    figure.legend([true, predicted], ["true", "predicted"], loc="outside right center", frameon=False)
    return figure


def _middle(part: slice, count: int) -> Ints:
    """At most `count` positions in the middle of `part`, counted from its start."""
    length = part.stop - part.start
    return np.arange(length)[max(0, (length - count) // 2) :][:count]


def _panels(outputs: Layout, most_columns: int, size: tuple[float, float]) -> tuple[Figure, dict[int, Axes]]:
    """Titled axes by channel. Of very many channels, an even selection is shown."""
    count = min(outputs.dim, _CHANNELS_SHOWN)
    rows = -(-count // (3 if count <= 12 else most_columns))
    columns = -(-count // rows)
    figure = Figure(figsize=(max(size[0] * columns, 7.5), size[1] * rows + 0.8), layout="constrained")
    panels = {}
    for place, k in enumerate(np.linspace(0, outputs.dim - 1, count).round().astype(int).tolist()):
        axes = panels[k] = figure.add_subplot(rows, columns, place + 1)
        unit = f" ({outputs.units[k]})" if outputs.units[k] else ""
        axes.set_title(outputs.channels[k].replace("_", " ") + unit, fontsize=10, parse_math=False)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, panels
