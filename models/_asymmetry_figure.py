"""A picture of what a soft model has learned."""

import textwrap

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ._asymmetry import LearnedAsymmetry
from ._asymmetry_channels import Channel

_INPUT, _OUTPUT = "#2563a8", "#c2410c"
_OUTPUTS_SHOWN = 12


def asymmetry_figure(learned: LearnedAsymmetry) -> Figure:
    """The error with and without the asymmetry and, if one was found, its causes and where it shows."""
    found = learned["found"]
    figure = Figure(figsize=(13, 4.4) if found else (8, 3.2), layout="constrained")
    figure.supxlabel(textwrap.fill(learned["summary"], 150 if found else 90), fontsize=10, parse_math=False)
    widths = [1, 2, 1.4] if found else [1]
    errors, *others = figure.subplots(1, len(widths), width_ratios=widths, squeeze=False)[0]
    bars = errors.bar(["the model", "its symmetric\npart"], [1, learned["loss_ratio"]], 0.6, color="#7d8da0")
    errors.bar_label(bars, fmt="%.2f")
    errors.margins(y=0.15)
    errors.set_title("Relative error on held-out samples", fontsize=10)
    if found:
        _draw_causes(others[0], learned)
        _draw_outputs(others[1], learned["by_output"])
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def _draw_causes(axes: Axes, learned: LearnedAsymmetry) -> None:
    rows = [(_label("input", channel), channel["share"], _INPUT) for channel in learned["inputs"]]
    rows += [(_label("output", channel), channel["share"], _OUTPUT) for channel in learned["outputs"]]
    rows.sort(key=lambda row: -row[1])
    rows.append(("anything else", 1 - sum(share for _, share, _ in rows), "#c9d3dd"))
    _draw_shares(axes, rows, "What explains the asymmetry")


def _draw_outputs(axes: Axes, shares: dict[str, float]) -> None:
    largest = sorted(shares, key=lambda name: -shares[name])[:_OUTPUTS_SHOWN]
    _draw_shares(axes, [(name, shares[name], _OUTPUT) for name in largest], "The outputs in which it shows")


def _draw_shares(axes: Axes, rows: list[tuple[str, float, str]], title: str) -> None:
    labels, shares, colours = zip(*rows, strict=True)
    axes.bar_label(axes.barh(range(len(rows)), shares, 0.6, color=colours), fmt="{:.0%}", padding=3)
    axes.set_yticks(range(len(rows)), labels, fontsize=9, parse_math=False)
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.set_xlim(0, 1.1)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.set_title(title, fontsize=10)


def _label(end: str, channel: Channel) -> str:
    names = " or ".join([channel["channel"], *channel["tied_with"]])
    return f"{end} {names}\ngain {channel['gain']:+.0%}, offset {channel['offset']:+.2g} {channel['unit']}"
