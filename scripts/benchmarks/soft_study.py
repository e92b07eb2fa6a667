"""The table and figure of `train.py -m experiment=study_imperfect`: test error against each fault's size."""

import argparse
import json
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, PercentFormatter

MODELS = {
    "mlp": ("plain", "#6b7280", "s"),
    "mlp_aug": ("augmented", "#d99a00", "^"),
    "emlp": ("equivariant", "#2563a8", "D"),
    "residual": ("residual pathway", "#1a9673", "v"),
    "emlp_soft": ("soft", "#c2410c", "o"),
}
KINDS = {
    "geometry": "A joint misplaced",
    "zero": "An encoder off zero",
    "mass": "A heavier leg",
    "gain": "A sensor's gain",
}


def read_runs(sweep: Path) -> pd.DataFrame:
    """A row for each run. `asymmetry` is the largest relative change of the momentum under an element."""
    rows = []
    for file in sweep.glob("*/results.json"):
        results = json.loads(file.read_text())
        learned = results.get("asymmetry", {})
        rows.append(
            {
                "samples": results["train_samples"],
                "kind": next(iter(results["faults"]), "none"),
                "asymmetry": round(max(results["orbit_residuals"].values()), 3),
                "model": results["model"],
                "error": results["metrics"]["test/mse"],
                "first": learned.get("first") or "nothing",
            }
        )
    return pd.DataFrame(rows)


def table(runs: pd.DataFrame) -> pd.DataFrame:
    """Mean test errors, the soft model's against two others, and the channels that it named first."""
    keys = ["samples", "kind", "asymmetry"]
    errors = runs.pivot_table("error", keys, "model").reindex(columns=list(MODELS))
    errors["soft / best of mlp, emlp"] = errors["emlp_soft"] / errors[["mlp", "emlp"]].min(axis=1)
    errors["soft / residual"] = errors["emlp_soft"] / errors["residual"]
    named = runs[runs["model"] == "emlp_soft"].groupby(keys)["first"]
    errors["named"] = named.agg(lambda names: ", ".join(f"{k} x{n}" for k, n in names.value_counts().items()))
    return errors


def draw_panel(axes: Axes, runs: pd.DataFrame) -> None:
    """Means, with bars from the best seed to the worst."""
    for model, (label, colour, marker) in MODELS.items():
        errors = runs[runs["model"] == model].groupby("asymmetry")["error"]
        mean = errors.mean()
        bars = [mean - errors.min(), errors.max() - mean]
        axes.errorbar(mean.index, mean, bars, color=colour, marker=marker, markersize=4, label=label)
    axes.set_yscale("log")
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)


def figure_of(runs: pd.DataFrame) -> Figure:
    sizes = sorted(runs["samples"].unique())
    figure = Figure(figsize=(11, 3 * len(sizes)), layout="constrained")
    grid = figure.subplots(len(sizes), len(KINDS), sharex="col", sharey="row", squeeze=False)
    for row, samples in zip(grid, sizes, strict=True):
        for axes, kind in zip(row, KINDS, strict=True):
            draw_panel(axes, runs[(runs["samples"] == samples) & runs["kind"].isin(["none", kind])])
        row[0].set_ylabel(f"Test error, from {samples:,} samples")
    for axes, title in zip(grid[0], KINDS.values(), strict=True):
        axes.set_title(title, fontsize=11)
    figure.supxlabel("The robot's asymmetry: how far its momentum is from its mirror image's", fontsize=10)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sweep", type=Path)
    parser.add_argument("--out", type=Path, default=Path("imperfect-robots.png"))
    args = parser.parse_args()
    runs = read_runs(args.sweep)
    if runs.empty:
        parser.error(f"{args.sweep} holds no finished run")
    print(table(runs).round(4).to_string())
    figure_of(runs).savefig(args.out, dpi=110)


if __name__ == "__main__":
    main()
