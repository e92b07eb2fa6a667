import numpy as np
import pandas as pd
import pytest
import torch

import sagittal
from sagittal.cli import export
from sagittal.datamodules import StanceData, stance
from sagittal.datamodules.lags import at_lags, make_lags
from sagittal.errors import ConfigError, DataError, RobotError
from sagittal.experiments.prediction import predict
from sagittal.experiments.settings import compose
from sagittal.experiments.training import train
from sagittal.models import ContactTask
from sagittal.robots import load_robot

PROBABILITIES = ["p_RF", "p_LF", "p_RH", "p_LH"]
GO1 = load_robot("go1")


def trot(time, period=0.4, threshold=0.0):
    """A Go1 that bends each knee in turn. A foot is down while its wave is below the threshold."""
    waves = np.sin(2 * np.pi * (time[:, None] / period + [0, 0.5, 0.5, 0]))
    q = np.zeros((len(time), 12))
    for wave, (_, hip, knee) in zip(waves.T, GO1.symmetry.legs.values(), strict=True):
        q[:, hip], q[:, knee] = 0.8 + 0.15 * wave, -1.6 - 0.3 * wave
    sway = np.sin(time[:, None] * [5, 7, 11])
    imu = {"imu_acc": sway + np.array([0, 0, 9.81]), "imu_omega": 0.1 * sway}
    return {"time": time, "q": q, **imu, "contacts": waves < threshold}


def fit(folder, *overrides):
    common = ["model=stance", "robot=go1", "logger=csv", "trainer.accelerator=cpu", "data.check=off"]
    return train(compose([*common, "model.width=16", "data.batch_size=64", f"run_dir={folder}", *overrides]))


def predicted(run, folder, log, **options):
    np.savez(folder / "log.npz", **log)
    scores = predict(run.path, folder / "log.npz", folder / "out.csv", **options)[1]
    return pd.read_csv(folder / "out.csv", index_col="row")[PROBABILITIES], scores


@pytest.fixture(scope="module")
def logs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("logs")
    for name, rate, period in (("slow", 50, 0.5), ("fast", 1000, 0.35), ("sim_test_trot", 200, 0.42)):
        np.savez(folder / name, **trot(np.arange(4 * rate) / rate, period), label_source="simulated")
    return folder


@pytest.fixture(scope="module")
def run(logs, tmp_path_factory):
    """Without data.path, on a stand-in for the simulation."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stance, "quadruped_recordings", lambda robot: logs)
        return fit(tmp_path_factory.mktemp("runs") / "stance", "trainer.max_steps=150", "model.lr=2e-2")


@pytest.mark.filterwarnings("ignore:.*AMP with fp16 is not supported on CPU")
@pytest.mark.parametrize("precision", ["64-true", "bf16-mixed", "16-mixed"])
def test_it_trains_in_any_precision_and_stays_equivariant(logs, tmp_path, precision):
    quick = ("trainer.max_steps=3", "trainer.figures=false", "data.test_recordings=sim_test_trot")
    metrics = fit(tmp_path, f"data.path={logs}", f"trainer.precision={precision}", *quick).results()[
        "metrics"
    ]
    assert 0 < metrics["test/loss"] < 1
    assert metrics["test/equivariance_error"] < 1e-5


def test_windows_are_what_numpy_interpolates_and_never_read_a_later_row():
    rng = np.random.default_rng(0)
    time, values = np.cumsum(rng.uniform(0.001, 0.02, 200)), rng.normal(size=(200, 1)).astype(np.float32)
    rows, lags = np.arange(200), make_lags(0.3, 12)
    expected = np.interp(time[:, None] - lags, time, values[:, 0])
    np.testing.assert_allclose(at_lags(values, time, rows, lags)[..., 0], expected, atol=1e-5)
    time[101:103], values[101:], values[:90] = time[100], np.nan, np.nan
    for step in (None, np.array([[0.02]])):
        assert np.isfinite(at_lags(values, time, rows[100:101], lags, first=90, step=step)).all()


@pytest.mark.parametrize(
    ("name", "group"), [("go1", None), ("solo", None), ("anymal_b", None), ("hyq", "C1")]
)
def test_it_is_exactly_equivariant_and_sees_the_robots_own_feet(logs, name, group):
    robot = load_robot(name, group=group)
    data = StanceData(robot, path=logs, check="off")
    data.setup()
    task = ContactTask(data.signature(), "sagittal.models.StanceNet", width=16).double().eval()
    x = torch.randn(8, 12, 18, dtype=torch.float64, generator=torch.Generator().manual_seed(0))
    assert task.equivariance_error(x) < 1e-12
    assert task(x).std(dim=1).min() > 1e-5  # the legs do differ
    network, q = task.network, x[0, :, :12].numpy()
    feet = (x[0] @ network.frequencies.value + network.phases.value).sin() @ network.coefficients.value
    expected = robot.foot_kinematics(q, q)[0].reshape(-1, 12) / data.quadruped.length
    np.testing.assert_allclose(feet, expected, atol=2e-3)


def test_one_model_serves_every_rate_and_scores_as_in_training(run, logs, tmp_path):
    score = run.results()["metrics"]["test/f1_avg"]
    assert score > 0.93
    same = predict(run.path, logs / "sim_test_trot.npz", tmp_path / "out.csv")[1]
    assert same["f1_avg"] == pytest.approx(score, abs=1e-6)
    fast, slow = (predicted(run, tmp_path, trot(np.arange(2 * rate) / rate))[0] for rate in (1000, 50))
    assert (fast.index[0], slow.index[0]) == (300, 15)
    assert np.abs(fast.to_numpy()[::20] - slow.to_numpy()).mean() < 0.02


def test_prediction_is_causal_across_chunks_and_bridges_only_short_gaps(run, tmp_path):
    time = np.arange(20_000) / 500
    time[5000:] += 0.05
    time[9000:] += 3
    log, notes = trot(time), []
    whole = predicted(run, tmp_path, log, notify=notes.append)[0]
    assert whole.index.tolist() == [*range(150, 9000), *range(9150, 20_000)]
    assert any("1 long gap" in note for note in notes)
    start = predicted(run, tmp_path, {key: values[:700] for key, values in log.items()})[0]
    np.testing.assert_allclose(start, whole.loc[:699], atol=1e-5)
    values = np.hstack([log["q"], log["imu_acc"], log["imu_omega"]], dtype=np.float32)
    windows = at_lags(values, time, whole.index.to_numpy(), make_lags(0.3, 12))
    np.testing.assert_allclose(
        whole, sagittal.load_model(run.path)(torch.tensor(windows)).detach(), atol=1e-4
    )


def test_a_log_needs_a_clock_and_a_whole_window(run, tmp_path):
    log = trot(np.arange(100) / 100)
    timed = predicted(run, tmp_path, log)[0]
    with pytest.raises(DataError, match="never span one window"):
        predicted(run, tmp_path, {key: values[:20] for key, values in log.items()})
    del log["time"]
    with pytest.raises(DataError, match="no clock"):
        predicted(run, tmp_path, log)
    (tmp_path / "rate.yaml").write_text("rate: 100")
    np.testing.assert_allclose(
        predicted(run, tmp_path, log, mapping=tmp_path / "rate.yaml")[0], timed, atol=1e-5
    )


def test_the_manuals_streaming_loop_agrees_with_predict(run, tmp_path, monkeypatch, repository):
    log = trot(1.7e9 + np.cumsum(np.random.default_rng(0).uniform(0.0018, 0.0022, 400)))
    expected, loop = predicted(run, tmp_path, log)[0], {}
    monkeypatch.chdir(tmp_path)
    export.main([str(run.path), "--out", "stance.onnx", "--streaming", "--max-rate", "500"])
    exec((repository / "docs/using-models.md").read_text().split("```py\n")[1].split("```")[0], loop)
    answers = np.array([*map(loop["contact_probabilities"], *(log[key] for key in list(log)[:4]))])
    assert np.isfinite(answers).all()
    np.testing.assert_allclose(answers[expected.index], expected, atol=2e-4)


def test_a_few_labelled_seconds_continue_a_run(run, tmp_path):
    log = trot(np.arange(1200) / 200, threshold=0.6)  # sensors that stay on for longer
    before = predicted(run, tmp_path, log)[1]["f1_avg"]
    overrides = f"data.path={tmp_path / 'log.npz'}", "data.test_share=0.3", "trainer.max_steps=40"
    tuned = fit(tmp_path / "tuned", f"init_from={run.path}", "model.lr=1e-2", *overrides)
    assert tuned.results()["metrics"]["test/f1_avg"] > max(0.93, before + 0.05)


def test_training_batches_repeat_and_weigh_logs_by_their_seconds(logs):
    data = StanceData(GO1, path=logs, check="off")
    data.setup()
    sizes = {name: part.stop - part.start for name, part in data.training.parts().items()}
    assert sizes == pytest.approx({"fast": 310, "slow": 155}, abs=2)
    first, again = (data.training.take(torch.arange(32))[0] for _ in range(2))
    assert torch.equal(first, again)


def test_mistakes_are_named(logs):
    with pytest.raises(ConfigError, match="window_seconds"):
        StanceData(GO1, window=150)
    with pytest.raises(ConfigError, match=r"data\.lags"):
        StanceData(GO1, lags=1)
    with pytest.raises(RobotError, match="has 2 legs"):
        StanceData(load_robot("bolt"), path=logs)


def test_a_warped_windows_gyroscope_keeps_pace_with_its_joints(tmp_path):
    """A trunk that turns as fast as a joint does so at any playing speed."""
    time = np.arange(4000) / 1000
    log = trot(time)
    log["q"][:, :] = 5 * time[:, None]
    log["imu_omega"][:] = 5
    np.savez(tmp_path / "turning.npz", **log)
    data = StanceData(GO1, path=tmp_path, test_share=0.1, check="off")
    data.setup()
    windows = data.training.take(torch.arange(50, 250))[0].numpy()
    joint_rates = (windows[:, -1, 0] - windows[:, 0, 0]) / data.lags[0]
    assert joint_rates.max() > 1.5 * joint_rates.min()
    np.testing.assert_allclose(windows[:, -1, -3:], np.tile(joint_rates[:, None], 3), rtol=0.01)


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (
            "unitree_order",
            "ALARM: Swapped legs: those of q and qd seem to be logged in the order FR, FL, RR, RL",
        ),
        ("dead_gyro", "ALARM: Dead gyroscope: imu_omega never changes"),
        ("fall", "ALARM: Fall: the robot falls at 2.5 s"),
        ("held_foot", "The order of the joints is unverified"),
    ],
)
def test_prediction_says_what_is_wrong_with_a_log(run, repository, tmp_path, case, words):
    (log,) = (repository / "tests/fixtures/cases/logs" / case).glob("*.npz")
    lines = []
    predict(run.path, log, tmp_path / "out.csv", notify=lines.append)
    assert any(line.startswith(words) for line in lines)
    assert sum(line.startswith("ALARM") for line in lines) == words.count("ALARM")


def test_training_raises_the_alarm_for_joints_in_unitrees_order(repository, tmp_path):
    log = dict(np.load(repository / "tests/fixtures/cases/logs/unitree_order/trot.npz"))
    np.savez(tmp_path / "trot.npz", **log, contacts=np.ones((400, 4)))
    with pytest.raises(DataError, match=r"`joints: \[FR_hip_joint"):
        StanceData(load_robot("go2"), path=tmp_path, test_share=0.3, check="strict").setup()
