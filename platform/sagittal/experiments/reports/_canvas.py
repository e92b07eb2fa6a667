"""What all figures share: their look, their caption, and how they become files."""

import io
import math
import textwrap
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.axis import Axis, YAxis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from PIL import Image

from ._comparison import Comparison
from ._pools import SeedPool, grouped

PAGE_WIDTH = 7.0  # inches: both columns of a paper
_PNG_BYTES = 145_000
_DASHES = ("-", "--", ":", "-.")
_MARKERS = "osD^vP*X<>"
_LOOK: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.3,
    "lines.markersize": 3.5,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "text.parse_math": False,  # names are the user's
    "text.usetex": False,
}


@dataclass(frozen=True)
class Picture:
    name: str
    description: str
    png: bytes
    pdf: bytes


@contextmanager
def paper_look() -> Iterator[None]:
    with mpl.rc_context(_LOOK), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def looks(named: Mapping[SeedPool, str], colours: Mapping[str, str]) -> dict[str, dict[str, Any]]:
    """By label: the model's colour, with a dash and a marker for each of its variants."""
    found = {}
    for variants in grouped(named, lambda pool: pool.model):
        for k, label in enumerate(dict.fromkeys(named[pool] for pool in variants)):
            dash, marker = _DASHES[k % len(_DASHES)], _MARKERS[k % len(_MARKERS)]
            found[label] = {"color": colours[variants[0].model], "linestyle": dash, "marker": marker}
    return found


def panel_grid(count: int, columns: int) -> tuple[Figure, list[Axes]]:
    columns = min(count, columns)
    rows = math.ceil(count / columns)
    height = 2.7 if count == 1 else 2.2 if rows == 1 else 1.8
    figure = Figure(figsize=(4.4 if columns == 1 else PAGE_WIDTH, height * rows))
    return figure, [figure.add_subplot(rows, columns, k + 1) for k in range(count)]


def finish(
    figure: Figure,
    comparison: Comparison,
    pools: Sequence[SeedPool],
    legend: Mapping[str, Mapping[str, Any]],
    notes: Sequence[str] = (),
) -> Figure:
    """`frame`, for a figure of means and deviations."""
    seeds = seed_range(len(pool.runs) for pool in pools)
    spread = "1 seed." if seeds == "1" else f"Mean ± s.d. of {seeds} seeds."
    return frame(figure, comparison, legend, [spread, *notes])


def seed_range(counts: Iterable[int]) -> str:
    ordered = sorted(set(counts))
    return f"{ordered[0]} to {ordered[-1]}" if len(ordered) > 1 else str(ordered[0])


def frame(
    figure: Figure, comparison: Comparison, legend: Mapping[str, Mapping[str, Any]], notes: Sequence[str]
) -> Figure:
    """Put the title and legend above the panels, and below them the data source and `notes`."""
    width, height = figure.get_size_inches()
    sentences = [f"Data: {comparison.data_source}.", *filter(None, notes)]
    caption = textwrap.wrap(" ".join(sentences), int(18 * width))
    title = textwrap.wrap(comparison.title, int(12 * width))
    names = [textwrap.fill(label, int(12 * width)) for label in legend]
    fitting = max(1, int(width / (0.55 + 0.065 * max(map(len, legend)))))
    columns = math.ceil(len(names) / math.ceil(len(names) / fitting))
    rows = math.ceil(len(names) / columns) + sum(name.count("\n") for name in names)

    below, titled = 0.06 + 0.125 * len(caption), 0.05 + 0.16 * len(title)
    above = titled + 0.06 + 0.17 * rows
    total = height + above + below
    figure.set_size_inches(width, total)
    figure.set_layout_engine("constrained", rect=(0, below / total, 1, height / total))
    figure.text(0.5, 1 - 0.05 / total, "\n".join(title), ha="center", va="top", size=9, weight="bold")
    figure.text(0.5, 0.04 / total, "\n".join(caption), ha="center", va="bottom", size=7, color="#444444")
    figure.legend(
        [Line2D([], [], **look) for look in legend.values()],
        names,
        loc="upper center",
        bbox_to_anchor=(0.5, 1 - titled / total),
        borderaxespad=0,
        ncols=columns,
        columnspacing=1.2,
        handlelength=0.8 if all(look["linestyle"] == "none" for look in legend.values()) else 2.4,
    )
    return figure


def plain_log_ticks(axis: Axis) -> None:
    """Numbers such as 0.02 and 30k, closer together the less the axis spans."""
    low, high = axis.get_view_interval()
    decades = math.log10(high / low)
    steps: Sequence[float] = (1,) if decades > 2.6 else (1, 3) if decades > 1.5 else (1, 2, 5)
    if decades < 1:
        steps = (1, 1.5, 2, 3, 5, 7) if isinstance(axis, YAxis) else (1, 2, 3, 5)
    axis.set_major_locator(LogLocator(subs=steps) if decades > 0.55 else MaxNLocator(5, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(_plain))
    axis.set_minor_formatter(NullFormatter())


def _plain(value: float, _: int) -> str:
    for unit, suffix in ((1e6, "M"), (1e3, "k")):
        if value >= unit:
            return f"{value / unit:g}{suffix}"
    if value >= 1e-3:
        return f"{value:g}"
    mantissa, exponent = f"{value:.3e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}"


def render(figure: Figure, name: str, description: str) -> Picture:
    """The PNG has 256 colours, and 200 dots an inch unless that would make it large."""
    raw, pdf = io.BytesIO(), io.BytesIO()
    figure.savefig(raw, format="png", dpi=200, pil_kwargs={"compress_level": 0})
    figure.set_layout_engine("none")
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    image = Image.open(raw).convert("RGB")
    while True:
        png = io.BytesIO()
        image.quantize(method=Image.Quantize.MAXCOVERAGE).save(png, "png")
        if png.tell() <= _PNG_BYTES:
            return Picture(name, description, png.getvalue(), pdf.getvalue())
        image = image.resize((image.width * 4 // 5, image.height * 4 // 5))
