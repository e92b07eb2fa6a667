"""What a report says beyond its figures, on made-up runs."""

import pytest

from sagittal.experiments.reports import write_report

MOMENTUM = {"task": "momentum", "robot": "solo"}


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    monkeypatch.setattr("sagittal.experiments.reports._report._draw", lambda *_: [])


def said(sweep, **options):
    """The console's text. Each of its sentences of advice must be on the page too."""
    report = write_report(sweep, **options)
    page = (report.folder / "index.html").read_text()
    for phrase in ("Symmetry hurts", "Nothing is compared", "asymmetry in", "meant to be"):
        assert (phrase in page) == (phrase in str(report))
    return str(report)


def seeds(make_run, model, loss, count=3, **options):
    for seed in range(count):
        make_run(model, seed, loss=loss * (1 + 0.01 * seed), **(MOMENTUM | options))


@pytest.mark.parametrize(
    ("model", "settings", "loss", "count", "hurts"),
    [
        ("emlp", {}, 2.0, 3, True),
        ("mlp_aug", {}, 1.1, 3, True),
        ("mlp", {"model.symmetrise": True}, 2.0, 3, True),
        ("mine", {"model.equivariant": True}, 2.0, 1, True),
        ("emlp", {}, 1.1, 1, False),
        ("emlp", {}, 0.5, 3, False),
        ("mine", {}, 2.0, 3, False),
        ("emlp_soft", {"model.soft": True}, 2.0, 3, False),
    ],
)
def test_symmetry_that_hurts_is_named(sweep, make_run, model, settings, loss, count, hurts):
    seeds(make_run, "mlp", 1.0, count)
    seeds(make_run, model, loss, count, settings=settings)
    text = said(sweep)
    assert " against MLP, in test MSE" in text
    assert ("robot or the declared types may not be symmetric" in text) == hurts
    assert ("model=emlp_soft" in text) == hurts


def test_the_users_only_plain_model_is_the_baseline(sweep, make_run):
    seeds(make_run, "dense", 1.0, task="torque")
    seeds(make_run, "tied", 0.5, task="torque", settings={"model.equivariant": True})
    assert "tied against dense" in said(sweep)
    seeds(make_run, "wide", 0.8, task="torque")
    assert "Choose another with --baseline: dense, tied, wide." in said(sweep)
    assert "Nothing is compared" not in said(sweep, baseline="wide")


def test_other_reasons_for_comparing_nothing_are_given(sweep, make_run):
    make_run("mlp", 0, **MOMENTUM)
    assert "Nothing" not in said(sweep)
    make_run("emlp", 0, test="elsewhere", **MOMENTUM)
    assert "differ in their task, robot, targets or test data" in said(sweep)
    make_run("emlp", 1, **MOMENTUM)
    assert "mlp shares no seed" in said(sweep)


def test_regressions_are_compared_by_target_with_no_change_beside_them(sweep, make_run):
    for targets, horizon in ((["tau"], None), (["q", "qd"], 0.1)):
        for seed in range(3):
            for model, mse in (("gru", 0.4 + seed / 100), ("egru", 0.2)):
                metrics = {"test/loss": mse, "test/mse": mse, f"test/rmse_{targets[0]}": mse**0.5}
                metrics |= {"test/no_change_mse": 0.9} if horizon else {}
                settings = {"data.targets": targets, "data.horizon": horizon}
                make_run(model, seed, task="regression", settings=settings, results={"metrics": metrics})
    report = write_report(sweep)
    titles = [comparison.title for comparison in report.comparisons]
    assert titles == ["Regression of q, qd 0.1 s ahead, mini_cheetah", "Regression of tau, mini_cheetah"]
    verdicts = {found.metric: found.verdict for found in report.findings[1].differences}
    assert verdicts == dict.fromkeys(("test/loss", "test/mse", "test/rmse_tau"), "better")
    assert str(report).count("Predicting no change has a test MSE of 0.9, and E-GRU, the lowest, of 0.2") == 1
    page = (report.folder / "index.html").read_text()
    assert "RMSE of tau" in page
    assert "MSE of no change" in page


def test_networks_of_different_sizes_are_not_averaged_even_without_a_record(sweep, make_run):
    make_run("mine", 0, results={"parameters": 37}, **MOMENTUM)
    make_run("mine", 1, results={"parameters": 1990}, **MOMENTUM)
    [comparison] = write_report(sweep).comparisons
    assert sorted(comparison.labels.values()) == ["mine, 1,990 parameters", "mine, 37 parameters"]


@pytest.mark.parametrize(("error", "warns"), [(0.13, True), (2e-6, False)])
def test_an_older_run_that_should_be_equivariant_is_checked_too(sweep, make_run, error, warns):
    metrics = {"test/loss": 1.0, "test/equivariance_error": error}
    make_run("mine", settings={"model.equivariant": True}, results={"metrics": metrics}, **MOMENTUM)
    assert ("mine is meant to be equivariant, and its equivariance error is 0.13" in said(sweep)) == warns


def test_what_soft_runs_learned_is_counted(sweep, make_run):
    for seed, first in enumerate(("<knee>", "<knee>", None)):
        make_run("emlp_soft", seed, results={"asymmetry": {"found": bool(first), "first": first}}, **MOMENTUM)
    assert "EMLP-soft found an asymmetry in 2 of 3 runs, first in <knee> (2)" in said(sweep)
    assert "<knee>" not in (sweep / "report" / "index.html").read_text()
