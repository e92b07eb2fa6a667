"""Which runs are found, averaged and drawn together."""

import json
import shutil
import statistics

import pytest
from filelock import FileLock

from sagittal.errors import RunError
from sagittal.experiments.reports._comparison import compare
from sagittal.experiments.reports._legs import gaps
from sagittal.experiments.reports._pools import best_rate
from sagittal.experiments.reports._runs import read_runs
from sagittal.experiments.reports._tables import recordings_table, summary_table


def test_seeds_give_a_mean_and_a_sample_deviation(make_run, sweep):
    losses = [0.5, 0.7, 1.2]
    for seed, loss in enumerate(losses):
        make_run(seed=seed, loss=loss, settings={"trainer.threads": seed + 1})  # threads change no result
    comparisons = compare(read_runs(sweep))
    (whole,), (part,) = (table(comparisons).to_dict("records") for table in (summary_table, recordings_table))
    expected = pytest.approx([3, statistics.mean(losses), statistics.stdev(losses)])
    assert [whole["seeds"], whole["test/loss_mean"], whole["test/loss_std"]] == expected
    assert [part["seeds"], part["loss_mean"], part["loss_std"]] == expected


@pytest.mark.parametrize(
    ("change", "labels"),
    [
        ({"settings": {"model.lr": 0.01}}, ["CNN, lr 0.001", "CNN, lr 0.01"]),
        ({"settings": {"trainer.max_steps": 200}}, ["CNN, max_steps 100", "CNN, max_steps 200"]),
        ({"settings": {"group": "C2"}}, ["CNN, group K4", "CNN, group C2"]),
        ({"model": "mine", "settings": {"model.width": 8}}, ["CNN", "mine"]),
        ({"training": "other recordings"}, ["CNN, variant 1", "CNN, variant 2"]),
        ({"settings": {"fingerprint": "other robot file"}}, ["CNN, variant 1", "CNN, variant 2"]),
    ],
)
def test_any_other_setting_gives_another_curve_on_the_same_figure(make_run, sweep, change, labels):
    make_run(seed=0)
    make_run(seed=1, **change)
    (comparison,) = compare(read_runs(sweep))
    assert [comparison.labels[pool] for (pool,) in comparison.curves] == labels


@pytest.mark.parametrize(
    "change",
    [
        {"source": "official"},
        {"results": {"data_source": "official"}},
        {"robot": "go2"},
        {"task": "momentum"},
        {"test": "grass"},
        {"settings": {"data.test_stride": 5}},
    ],
)
def test_other_data_never_shares_a_figure(make_run, sweep, change):
    make_run(seed=0)
    make_run(seed=1, **change)
    first, second = compare(read_runs(sweep))
    assert first.name != second.name
    assert [len(pool.runs) for pool in (*first.pools, *second.pools)] == [1, 1]


def test_fractions_form_a_curve_although_their_fingerprints_differ(make_run, sweep):
    for fraction in (1.0, 0.1, 0.5):
        make_run(fraction=fraction)
    make_run("ecnn", fraction=0.5)
    (comparison,) = compare(read_runs(sweep))
    assert [[pool.samples for pool in curve] for curve in comparison.curves] == [
        [7000, 35000, 70000],
        [35000],
    ]
    assert [pool.samples for pool in comparison.finalists] == [35000, 35000]


def test_the_rate_is_chosen_on_mean_validation_loss(make_run, sweep):
    losses = {1e-5: (3, 3), 1e-4: (1, 1), 1e-3: (0.1, 4), 1e-2: (float("nan"), 0.1)}
    for rate, by_seed in losses.items():
        for seed, loss in enumerate(by_seed):
            make_run(seed=seed, val_loss=loss, loss=rate, settings={"model.lr": rate})
    (comparison,) = compare(read_runs(sweep))
    assert [best_rate(search) for search in comparison.searches] == comparison.finalists
    assert summary_table([comparison]).query("best_lr")["model.lr"].tolist() == [1e-4]


def test_the_gap_is_taken_within_each_seed(make_run, sweep):
    make_run(seed=0, f1=(0.9, 0.8, 0.5, 0.8))
    make_run(seed=1, f1=(0.8, 0.9, 0.8, 0.5))  # the legs' means are equal
    ((pool,),) = (comparison.pools for comparison in compare(read_runs(sweep)))
    found = [pool.mean(f"test/f1_gap{pair}") for pair in ("_RF/LF", "_RH/LH", "")]
    assert found == pytest.approx([0.1, 0.3, 0.2])


def test_a_runs_own_leg_pairs_outrank_names(make_run, sweep):
    make_run(f1=(0.9, 0.8, 0.5, 0.6), results={"leg_pairs": [["RF", "LH"]]})
    assert read_runs(sweep)[0].metrics["test/f1_gap"] == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("legs", "pairs"),
    [
        (["FR", "FL", "RR", "RL"], ["FR/FL", "RR/RL"]),
        (["l_foot", "r_foot"], ["r_foot/l_foot"]),
        (["left_ankle", "right_ankle"], ["right_ankle/left_ankle"]),
        (["tip_0", "tip_120", "tip_240"], []),
    ],
)
def test_legs_pair_by_name(legs, pairs):
    found = gaps({f"f1_{leg}": 0.5 for leg in legs}, "f1", None)
    assert [key.removeprefix("f1_gap_") for key in found if key != "f1_gap"] == pairs


def test_every_state_is_listed_and_a_copy_counts_once(make_run, sweep):
    states = ["finished", "failed", "interrupted", "missing", "running"]
    folders = {state: make_run(seed=seed, state=state) for seed, state in enumerate(states)}
    shutil.copytree(folders["finished"], sweep / "backup" / "copy")
    make_run(seed=9).rename(sweep / "backup" / "moved")
    (sweep / "backup" / "loop").symlink_to(sweep)
    with FileLock(folders["running"] / ".lock"):
        runs = {run.name: run for run in read_runs(sweep)}
    expected = {folder.name: state for state, folder in folders.items()}
    expected |= {"backup/copy": "duplicate", "backup/moved": "finished"}
    assert {name: run.status for name, run in runs.items()} == expected
    assert runs[folders["failed"].name].note == "OSError: disk full"
    assert summary_table(compare(runs.values()))["seeds"].tolist() == [2]


@pytest.mark.parametrize(
    ("file", "content"),
    [
        ("results.json", '{"format": 1, "mod'),
        ("results.json", '{"format": 1}'),
        ("results.json", {"format": 2}),
        ("results.json", {"metrics": {"test/loss": "low"}}),
        ("results.json", {"metrics": {}}),
        ("results.json", {"train_samples": None}),
        ("config.yaml", "model: ["),
        ("config.yaml", "model: 3"),
        ("config.yaml", None),
    ],
)
def test_a_damaged_folder_is_listed_with_its_file(make_run, sweep, file, content):
    make_run(seed=0)
    path = make_run(seed=1) / file
    if isinstance(content, dict):
        content = json.dumps(json.loads(path.read_text()) | content)
    path.write_text(content) if content else path.unlink()
    finished, damaged = read_runs(sweep)
    assert (finished.status, damaged.status) == ("finished", "damaged")
    assert file in damaged.note


def test_a_folder_without_runs_is_an_error(tmp_path):
    with pytest.raises(RunError, match="no run folder"):
        read_runs(tmp_path)
    with pytest.raises(RunError, match="not a folder"):
        read_runs(tmp_path / "typo")
