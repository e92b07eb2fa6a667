"""The table and figure of `train.py -m experiment=study_imperfect`: test error against each fault's size."""

import argparse
import json
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

MODELS = {
    "mlp": ("plain", "#6b7280", "s"),
    "mlp_aug": ("augmented", "#d99a00", "^"),
    "emlp": ("equivariant", "#2563a8", "D"),
    "residual": ("residual pathway", "#1a9673", "v"),
    "emlp_soft": ("soft", "#c2410c", "o"),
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
        errors = runs[runs["model"] == model].groupby("place")["error"]
        mean = errors.mean()
        bars = [mean - errors.min(), errors.max() - mean]
        axes.errorbar(mean.index, mean, bars, color=colour, marker=marker, markersize=4, label=label)
    axes.set_yscale("log")
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)


def figure_of(runs: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    panels = figure.subplots(1, runs["samples"].nunique(), sharey=True, squeeze=False)[0]
    faults = runs.groupby(["asymmetry", "kind"])
    labels = [f"{size:.0%}\n{kind}" for size, kind in faults.size().index]
    runs = runs.assign(place=faults.ngroup())
    for axes, (samples, chosen) in zip(panels, runs.groupby("samples"), strict=True):
        draw_panel(axes, chosen)
        axes.set_title(f"{samples:,} training samples", fontsize=11)
        axes.set_xticks(range(len(labels)), labels)
    panels[0].set_ylabel("Test error (standardised MSE)")
    figure.supxlabel("The fault, and how far it takes the momentum from its mirror image's", fontsize=10)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False)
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
