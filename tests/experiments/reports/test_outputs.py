"""The files of a report, and what its figures draw."""

import csv
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from sagittal.cli.report import main
from sagittal.errors import RunError
from sagittal.experiments.reports import write_report
from sagittal.experiments.reports._comparison import compare
from sagittal.experiments.reports._dot_figures import gap_figure, scores_figure
from sagittal.experiments.reports._line_figures import efficiency_figure, learning_rate_figure
from sagittal.experiments.reports._runs import read_runs
from sagittal.experiments.reports._style import model_colours


def drawn(draw, sweep):
    (comparison,) = compare(read_runs(sweep))
    return draw(comparison, model_colours(pool.model for pool in comparison.pools))


def test_the_command_reports_an_unfinished_sweep_without_torch(make_run, sweep):
    for model in ("cnn", "ecnn"):
        for fraction in (0.1, 1.0):
            make_run(model, 0, fraction, loss=1 / fraction)
            make_run(model, 1, fraction, loss=2 / fraction)
    missing = make_run(seed=2, state="missing").name
    code = "import sys; from sagittal.cli.report import main; main(); sys.exit('torch' in sys.modules)"
    command = [sys.executable, "-W", "error", "-c", code, sweep, "--no-wandb"]
    printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    assert "9 runs: 8 finished, 1 missing." in printed

    folder, kinds = sweep / "report", ("sample_efficiency", "scores", "left_right_gap", "differences")
    figures = {f"contact-mini_cheetah-simulated-{kind}.{end}" for kind in kinds for end in ("png", "pdf")}
    tables = {"runs.csv", "summary.csv", "recordings.csv", "comparisons.csv", "data_multiples.csv"}
    assert {file.name for file in folder.glob("[!.]*")} == {"index.html", *tables, *figures}
    assert all(file.stat().st_size < 150_000 for file in folder.glob("*.png"))
    runs, summary = pd.read_csv(folder / "runs.csv"), pd.read_csv(folder / "summary.csv")
    by_hand = runs.query("status == 'finished'").groupby(["model", "train_samples"])["test/loss"]
    columns = summary[["test/loss_mean", "test/loss_std", "seeds"]]
    np.testing.assert_allclose(columns, by_hand.agg(["mean", "std", "count"]))
    page = (folder / "index.html").read_text(encoding="utf-8")
    assert missing in page
    assert [link[:14] for link in re.findall(r'(?:src|href)="([^#"][^"]*)', page)] == ["data:image/png"] * 4


def test_curves_are_log_log_with_a_band_of_one_deviation(make_run, sweep):
    for seed, factor in enumerate((0.9, 1.0, 1.1)):
        for fraction in (0.1, 1.0):
            make_run(seed=seed, fraction=fraction, loss=factor / fraction, f1=[0.9 * fraction] * 4)
    loss, f1, _ = drawn(efficiency_figure, sweep).axes
    assert {loss.get_xscale(), loss.get_yscale(), f1.get_yscale()} == {"log"}
    np.testing.assert_allclose(loss.lines[0].get_xydata(), [[7000, 10], [70000, 1]])
    np.testing.assert_allclose(f1.lines[0].get_ydata(), [0.91, 0.1])
    np.testing.assert_allclose(
        np.unique(loss.collections[0].get_paths()[0].vertices[:, 1]), [0.9, 1.1, 9, 11]
    )


def test_widths_are_panels(make_run, sweep):
    for width in (512, 64):
        for fraction in (0.1, 1.0):
            make_run("mlp", 0, fraction, task="momentum", loss=1 / width, settings={"model.width": width})
    panels = [
        (axes.get_title(), axes.lines[0].get_ydata()[0]) for axes in drawn(efficiency_figure, sweep).axes
    ]
    assert panels == [("width 64", 1 / 64), ("width 512", 1 / 512)]


def test_every_figure_states_its_data_and_seeds_and_keeps_the_colours(make_run, sweep):
    for model in ("ecnn", "mine"):
        for seed, fraction, rate in np.ndindex(2, 2, 2):
            settings = {"model.lr": 0.1**rate}
            make_run(model, seed, 0.5**fraction, source="recordings, derived labels", settings=settings)
    colours = set()
    for draw in (efficiency_figure, learning_rate_figure, scores_figure, gap_figure):
        figure = drawn(draw, sweep)
        caption = " ".join(text.get_text() for text in figure.texts)
        assert "Data: recordings, derived labels. Mean ± s.d. of 2 seeds." in caption
        entries = zip(figure.legends[0].texts, figure.legends[0].legend_handles, strict=True)
        colours |= {(text.get_text().split(",")[0], line.get_color()) for text, line in entries}
    assert len(colours) == len({colour for _, colour in colours}) == 2


def test_users_text_stays_text(make_run, sweep):
    name = "=1+1 <b>$\\x$ 名"
    make_run(name, task="<i>own</i>", robot="../@r", results={"notices": ["<script>"]}, loss=-0.5)
    folder = write_report(sweep).folder
    for table in ("runs.csv", "summary.csv"):
        (row,) = csv.DictReader((folder / table).read_text(encoding="utf-8").splitlines())
        assert row["model"] == f"'{name}"
        assert row.get("test/loss", row.get("test/loss_mean")) == "-0.5"
    assert not re.search("<b>|<i>|<script>", (folder / "index.html").read_text(encoding="utf-8"))
    assert len(list(folder.glob("*.png"))) == 1


def test_a_new_report_replaces_only_the_last_ones_files(make_run, sweep):
    run = make_run(task="momentum")
    folder = write_report(sweep).folder
    (folder / "mine.png").write_text("kept")
    shutil.rmtree(run)
    assert "1 run: 0 finished, 1 missing." in str(write_report(sweep))
    assert [file.name for file in folder.glob("*.p*")] == ["mine.png"]
    assert pd.read_csv(folder / "summary.csv").empty

    (sweep / "index.html").write_text("kept")
    with pytest.raises(RunError, match=r"index\.html is not from a report"):
        write_report(sweep, sweep)
    assert (sweep / "index.html").read_text() == "kept"


def test_a_sweep_that_avoided_wandb_is_not_logged(make_run, sweep):
    make_run(task="momentum", settings={"logger": {"name": "csv"}})
    main([str(sweep)])
    assert (sweep / "report" / "index.html").exists()
    assert not (sweep / "report" / "wandb").exists()
