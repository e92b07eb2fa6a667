"""A trained regression on new files, and exported. Logs are straight lines in time, so any rate agrees."""

import json

import numpy as np
import onnxruntime
import pandas as pd
import pytest
import torch

from sagittal.experiments import compose, load_model, train
from sagittal.experiments.export import export_onnx, export_streaming
from sagittal.experiments.prediction import predict

SLOPES = np.linspace(-0.3, 0.3, 12)
LAGS = np.array([0.06, 0.03, 0])


def lines(time):
    return {"q": time[..., None] * SLOPES, "tau": 5 - time[..., None] * SLOPES[::-1]}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder, time = tmp_path_factory.mktemp("regression"), np.arange(300) / 100
    np.savez(folder / "a.npz", time=time, **lines(time))
    data = [
        "data.inputs=[q]",
        "data.targets=[tau,q]",
        "data.window_seconds=0.06",
        "data.lags=3",
        "data.horizon=0.02",
    ]
    data += [f"data.path={folder / 'a.npz'}", "data.test_share=0.2", "data.check=off"]
    quick = [
        "model.width=8",
        "trainer.max_steps=4",
        "trainer.figures=false",
        "trainer.accelerator=cpu",
        "logger=csv",
    ]
    return train(
        compose(["model=emlp", "data=regression", "robot=go1", *data, *quick, f"run_dir={folder / 'run'}"])
    ).path


def expected(run, time):
    with torch.no_grad():
        return load_model(run)(torch.tensor(lines(time[:, None] - LAGS)["q"]).float()).numpy()


@pytest.mark.parametrize("rate", [50, 730])
def test_predictions_at_another_rate_in_another_order_with_a_gap(run, rate, tmp_path):
    time = np.arange(2 * rate) / rate
    time[rate:] += 0.5
    joints, notes = load_model(run).problem.inputs.symmetry.joints, []
    np.savez(
        tmp_path / "a.npz",
        time=time,
        joint_names=joints[::-1],
        **{k: v[:, ::-1] for k, v in lines(time).items()},
    )
    count, scores = predict(run, tmp_path / "a.npz", tmp_path / "out.csv", notify=notes.append)
    table, warm = pd.read_csv(tmp_path / "out.csv"), int(np.ceil(0.06 * rate))
    assert list(table) == ["row", *(f"{name}_{joint}" for name in ("tau", "q") for joint in joints)]
    assert table["row"].tolist() == [*range(warm, rate), *range(rate + warm, 2 * rate)]
    now = time[table["row"]]
    np.testing.assert_allclose(table.iloc[:, 1:], expected(run, now), atol=1e-5)
    scored = (now + 0.02 < time[rate - 1] + 1e-9) | (now > 1.2) & (now + 0.02 < time[-1] + 1e-9)
    errors = (table.iloc[:, 1:13] - lines(now + 0.02)["tau"])[scored].to_numpy()
    assert scores["rmse_tau"] == pytest.approx(np.sqrt(np.mean(errors**2)), rel=1e-4)
    assert any(f"in all {warm} of {2 * rate:,} rows" in note for note in notes)
    assert any(f"{scored.sum():,} of the {count:,} predictions" in note for note in notes)


@pytest.mark.parametrize("faulty", [False, True])
def test_absent_or_faulty_targets_cost_no_prediction(run, faulty, tmp_path):
    time, notes = np.arange(100) / 100, []
    torques = {"tau": np.full((100, 12), np.nan)} if faulty else {}
    np.savez(tmp_path / "a.npz", time=time, q=lines(time)["q"], **torques)
    assert predict(run, tmp_path / "a.npz", tmp_path / "out.csv", notify=notes.append) == (94, {})
    assert any("cannot be scored" in note for note in notes) == faulty


def test_exports_agree_with_the_model_at_any_rate(run, tmp_path):
    model, time = load_model(run), np.arange(40) / 330
    export_onnx(model, tmp_path / "window.onnx")
    session = onnxruntime.InferenceSession(tmp_path / "window.onnx")
    (answer,) = session.run(None, {"input": lines(time[:, None] - LAGS)["q"].astype(np.float32)})
    np.testing.assert_allclose(answer, expected(run, time), atol=1e-5)

    export_streaming(model, tmp_path / "stream.onnx", 400)
    session = onnxruntime.InferenceSession(tmp_path / "stream.onnx")
    facts = {key: json.loads(value) for key, value in session.get_modelmeta().custom_metadata_map.items()}
    assert (facts["task"], facts["horizon"], facts["lags"]) == ("regression", 0.02, LAGS.tolist())
    state, answers = np.zeros(facts["state_rows"] * 13), []
    for row in np.column_stack([time + 100, lines(time)["q"]]):
        answer, state = session.run(None, {"row": row, "state": state})
        answers.append(answer)
    np.testing.assert_allclose(answers[20:], expected(run, time[20:]), atol=1e-5)
