"""Models against their baseline, and the warnings that go with them."""

import json
from html import unescape

import numpy as np
import pandas as pd
import pytest
import scipy.stats

from sagittal.cli.report import main
from sagittal.errors import ConfigError
from sagittal.experiments.reports import _upload, upload, write_report
from sagittal.experiments.reports._baselines import choose_baselines
from sagittal.experiments.reports._comparison import compare
from sagittal.experiments.reports._findings import UNDECIDED, Contrasts
from sagittal.experiments.reports._runs import read_runs
from sagittal.experiments.reports._warnings import stopping_doubts


def findings(sweep, baseline=None):
    comparisons = compare(read_runs(sweep))
    return list(map(Contrasts, comparisons, choose_baselines(comparisons, baseline)))


def pairs(found):
    labels = found.comparison.labels
    return list(dict.fromkeys((labels[one.pool], labels[one.baseline]) for one in found.differences))


def test_differences_are_paired_by_seed_as_scipy_pairs_them(make_run, sweep, capsys):
    rng = np.random.default_rng(0)
    plain = rng.uniform(0.5, 0.9, 6)  # seeds differ far more than models, so only pairing tells them apart
    scores = {"cnn": plain, "ecnn": plain + 0.02, "cnn_aug": plain, "legnet": plain - 0.02}
    scores = {model: values + rng.normal(0, 0.003, 6) for model, values in scores.items()}
    for model, values in scores.items():
        for seed in range(1, 6) if model == "cnn" else range(5):
            make_run(model, seed, f1=[values[seed]] * 4, loss=1 - values[seed])
    main([str(sweep), "--no-wandb"])

    table = pd.read_csv(sweep / "report" / "comparisons.csv")
    assert list(table)[:7] == ["model", "baseline", "metric", "difference", "low", "high", "seeds"]
    assert {"data.train_fraction", "model.width", "robot", "group"} < set(table)
    rows = table.set_index(["metric", "model"])
    for model, verdict in {"ecnn": "better", "cnn_aug": UNDECIDED, "legnet": "worse"}.items():
        ours, theirs, row = scores[model][1:5], scores["cnn"][1:5], rows.loc["test/f1_avg", model]
        expected = [np.mean(ours - theirs), *scipy.stats.ttest_rel(ours, theirs).confidence_interval(), 4]
        assert row[["difference", "low", "high", "seeds"]].tolist() == pytest.approx(expected)
        assert row["verdict"] == rows.loc["test/loss", model]["verdict"] == verdict
    page = (sweep / "report" / "index.html").read_text(encoding="utf-8")
    sentence = "E-CNN against CNN, in mean leg F1 after 70,000 training samples: better"
    assert sentence in page
    assert sentence in capsys.readouterr().out
    assert "over seeds on fixed test data" in page


def test_one_seed_decides_nothing(make_run, sweep):
    make_run("cnn", loss=9), make_run("ecnn", loss=1)
    assert {one.verdict for one in findings(sweep)[0].differences} == {UNDECIDED}


def test_each_setting_meets_the_baseline_of_that_setting(make_run, sweep):
    for model, rate in (("mlp", 0.1), ("emlp", 0.01)):
        for width in (64, 128):
            for fraction in (0.5, 1.0):
                settings = {"model.width": width, "model.lr": rate}
                make_run(model, 0, fraction, task="momentum", settings=settings)
    (found,) = findings(sweep)
    assert pairs(found) == [(f"EMLP, width {width}", f"MLP, width {width}") for width in (64, 128)]
    assert all(one.pool.samples == one.baseline.samples for one in found.differences)
    assert {
        (w.curve[0].traits["model.width"], w.baseline[0].traits["model.width"]) for w in found.matches
    } == {
        (64, 64),
        (128, 128),
    }


def test_a_search_compares_like_rates_and_the_page_the_best_ones(make_run, sweep):
    for model, best in (("cnn", 1), ("ecnn", 3)):
        for rate in (1, 2, 3, 4):
            make_run(model, val_loss=abs(rate - best), loss=-rate, settings={"model.lr": rate})
    make_run("legnet", settings={"model.lr": 9})
    (found,) = findings(sweep)
    like = [(f"E-CNN, lr {rate}", f"CNN, lr {rate}") for rate in (1, 2, 3, 4)]
    assert pairs(found) == [*like, ("LegNet", "CNN, lr 1"), ("E-CNN, lr 3", "CNN, lr 1")]
    assert [(a.traits["model.lr"], b.traits["model.lr"]) for a, b in found.drawn_pairs] == [(3, 1), (9, 1)]


def test_the_baseline_can_be_chosen_down_to_a_setting(make_run, sweep):
    for model, group in (("mlp", None), ("emlp", None), ("emlp", "C2")):
        make_run(model, task="momentum", settings={"group": group})
    make_run("cnn"), make_run("ecnn")
    contact, momentum = findings(sweep, "emlp,group=C2,model.lr=1e-3")
    assert pairs(momentum) == [("MLP", "EMLP, group C2"), ("EMLP, group K4", "EMLP, group C2")]
    assert pairs(contact) == [("E-CNN", "CNN")]
    for choice, message in (
        ("mpl", "mean 'mlp'"),
        ("emlp,grop=C2", "mean 'group'"),
        ("emlp,group=C3", "K4, C2"),
    ):
        with pytest.raises(ConfigError, match=message):
            findings(sweep, choice)


def test_losses_of_different_networks_get_no_difference_but_the_state_loss_does(make_run, sweep):
    for model in ("cnn", "legnet", "height"):
        metrics = {"val/loss": 1, "test/loss": 1} | ({} if model == "height" else {"test/state_loss": 2})
        make_run(model, settings={"model.network": model}, results={"metrics": metrics})
    (found,) = findings(sweep)
    assert [(one.pool.model, one.metric) for one in found.differences] == [("legnet", "test/state_loss")]
    assert found.comparison.errors == ["test/state_loss"]


def test_multiples_reach_the_table_the_page_and_wandb(make_run, sweep, monkeypatch):
    for model, worth in (("mlp", 1), ("emlp", 3)):
        for seed in range(2):
            for fraction in (0.1, 0.5, 1.0):
                make_run(model, seed, fraction, task="momentum", loss=(1 + seed) / (worth * fraction))
    report = write_report(sweep)
    table = pd.read_csv(report.folder / "data_multiples.csv")
    expected = [[np.nan, 3, 3, 3], [7000, 3, 3, 3], [35000, np.nan, 2, np.nan], [70000, np.nan, 1, np.nan]]
    np.testing.assert_allclose(table[["train_samples", "multiple", "low", "high"]], expected)
    page = (report.folder / "index.html").read_text(encoding="utf-8")
    assert "MLP needs 3.00 (3.00 to 3.00) times the data" in page
    assert "<td>over 2.00</td>" in page
    assert (report.folder / "momentum-mini_cheetah-simulated-differences.png").exists()

    sent = {}

    class Relay:
        def __init__(self, *_):
            self.send, self.close = lambda **message: sent.update(message), lambda _: None

    monkeypatch.setattr(_upload, "Relay", Relay)
    monkeypatch.setattr(_upload, "is_enabled", lambda _: True)
    upload(report)
    json.dumps([sent["summary"], sent["tables"]], allow_nan=False)
    assert "3.00 (3.00 to 3.00)" in sent["summary"].values()
    assert {"report/data_multiples", "report/comparisons"} < set(sent["dashboard"]["tables"])


def test_a_best_step_at_either_end_is_a_warning(make_run, sweep):
    for seed, best in enumerate((10, 10, 40, 100)):
        folder = make_run(seed=seed, results={"best_step": best})
        (folder / "metrics.csv").write_text("step,val/loss\n5,\n10,1\n40,1\n100,1\n")
    make_run("ecnn", results={"best_step": 100}, settings={"trainer.val_check_interval": 500})
    make_run("height", results={"best_step": 100})
    first, last, only = stopping_doubts(findings(sweep)[0].comparison)
    assert first.text.startswith("2 of 6 runs were best at their first validation")
    assert [first.where, last.where] == [(f"CNN: {count} of 4 at 70,000 samples",) for count in (2, 1)]
    assert only.where == ("E-CNN: 1 of 1 at 70,000 samples",)


def test_alarms_and_notices_of_any_seed_are_shown_as_text(make_run, sweep):
    alarm, notice = "=walk: the contacts of <RH> never change.", "The one recording is split in time."
    make_run(seed=0, task="momentum")
    make_run(seed=1, task="momentum", results={"alarms": [alarm], "notices": [notice]})
    report = write_report(sweep)
    page = (report.folder / "index.html").read_text(encoding="utf-8")
    assert "<RH>" not in page
    for text in (unescape(page), str(report)):
        assert f"Alarm in 1 of 2 runs: {alarm}" in text
        assert notice in text
    assert pd.read_csv(report.folder / "runs.csv")["alarms"].fillna("").tolist() == ["", f"'{alarm}"]
