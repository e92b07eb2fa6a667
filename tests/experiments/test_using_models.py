import json
import os
import shutil
import sys

import numpy as np
import onnx
import onnxruntime
import pandas as pd
import pytest
import torch

import sagittal
from sagittal.cli import export, predict
from sagittal.errors import DataError, RunError
from sagittal.experiments.export import export_onnx, export_streaming
from sagittal.experiments.settings._compose import compose
from sagittal.experiments.training import train

KEYS = ("q", "qd", "imu_acc", "imu_omega", "p", "v")


def run(command, *arguments):
    command.main([str(argument) for argument in arguments])


def refusal(capsys, command, *arguments):
    with pytest.raises(SystemExit):
        run(command, *arguments)
    return capsys.readouterr().err


@pytest.mark.parametrize("labelled", [True, False])
def test_predictions_across_chunks_equal_the_models_own(trained, toy_recordings, tmp_path, capsys, labelled):
    moved = shutil.copytree(trained("legnet").path, tmp_path / "moved")
    arrays = {key: np.tile(values, (14, 1)) for key, values in np.load(toy_recordings / "forest.npz").items()}
    table = {
        f"{k}_{i}": arrays[k][:, i]
        for k in (*KEYS, "contacts")[: 6 + labelled]
        for i in range(arrays[k].shape[1])
    }
    pd.DataFrame(table).to_parquet(tmp_path / "log.parquet")
    capsys.readouterr()
    run(predict, moved, tmp_path / "log.parquet", "--out", tmp_path / "out.csv")

    written = pd.read_csv(tmp_path / "out.csv")
    assert list(written) == ["row", "RF", "LF", "RH", "LH", "p_RF", "p_LF", "p_RH", "p_LH"]
    assert written["row"].tolist() == list(range(149, 16800))
    rows = torch.from_numpy(np.hstack([arrays[key] for key in KEYS], dtype=np.float32))
    expected = sagittal.load_model(moved)(rows.unfold(0, 150, 1).mT[-700:]).detach().numpy()
    np.testing.assert_allclose(written.iloc[-700:, 5:], expected, atol=1e-5)
    assert (written.iloc[:, 1:5].to_numpy() == (written.iloc[:, 5:].to_numpy() > 0.5)).all()
    accuracy = (written.iloc[:, 1:5].to_numpy() == arrays["contacts"][149:]).all(axis=1).mean()
    assert (f"{accuracy:.4f}" if labelled else "No labels") in capsys.readouterr().out


@pytest.mark.parametrize("style", ["numbered", "named", "dq"])
def test_a_table_of_joint_states(trained, tmp_path, capsys, style):
    folder = trained("cmmnet").path
    model, robot = sagittal.load_model(folder), sagittal.load_robot("solo")
    x = np.random.default_rng(0).normal(size=(9, 24)).astype(np.float32)
    fields = ("q", "dq" if style == "dq" else "qd")
    table = pd.DataFrame(
        x, columns=[f"{f}_{j}" for f in fields for j in (robot.joints if style == "named" else range(12))]
    )
    table[model.problem.outputs.channels] = true = robot.centroidal_momentum(x[:, :12], x[:, 12:])
    table.iloc[:, ::-1].to_csv(tmp_path / "states.csv", index=False)
    run(predict, folder, tmp_path / "states.csv", "--out", tmp_path / "out.csv")
    written, expected = (
        pd.read_csv(tmp_path / "out.csv", index_col="row"),
        model(torch.from_numpy(x)).detach().numpy(),
    )
    np.testing.assert_allclose(written, expected, atol=1e-6)
    assert f"{np.linalg.norm((expected - true)[:, :3], axis=1).mean():.4f}" in capsys.readouterr().out


def test_nothing_is_lost_to_a_mistake(trained, toy_recordings, tmp_path, capsys):
    folder, short, out = trained("legnet").path, tmp_path / "short.npz", tmp_path / "out.csv"
    np.savez(short, **{key: values[:99] for key, values in np.load(toy_recordings / "forest.npz").items()})
    out.write_text("kept")
    assert "add --force" in refusal(capsys, predict, folder, short, "--out", out)
    assert "is the input" in refusal(capsys, predict, folder, short, "--out", short, "--force")
    assert "99 rows are fewer than one window" in refusal(
        capsys, predict, folder, short, "--out", out, "--force"
    )
    assert "best.ckpt is missing" in refusal(capsys, export, tmp_path, "--out", out, "--force")
    assert out.read_text() == "kept"
    assert sorted(file.name for file in tmp_path.iterdir()) == ["out.csv", "short.npz"]
    with pytest.raises(DataError, match=r"\[batch, 150, 54\]"):
        sagittal.load_model(folder)(torch.zeros(1, 54, 150))


@pytest.mark.parametrize("model", ["mlp_aug", "emlp", "cmmnet", "cnn", "ecnn", "legnet"])
def test_exported_models_stand_alone(trained, tmp_path, model):
    folder = trained(model).path
    run(export, folder, "--out", tmp_path / "model.onnx")
    assert [file.name for file in tmp_path.iterdir()] == ["model.onnx"]
    assert {node.domain for node in onnx.load(tmp_path / "model.onnx").graph.node} == {""}
    assert b"site-packages" not in (tmp_path / "model.onnx").read_bytes()
    session, network = onnxruntime.InferenceSession(tmp_path / "model.onnx"), sagittal.load_model(folder)
    facts = {key: json.loads(value) for key, value in session.get_modelmeta().custom_metadata_map.items()}
    if facts["task"] == "contact":
        assert (facts["window"], facts["legs"], facts["input_units"][0]) == (
            150,
            ["RF", "LF", "RH", "LH"],
            "rad",
        )
    shape = [*filter(None, [facts["window"]]), len(facts["input_channels"])]
    for batch in (1, 5):
        x = torch.randn(batch, *shape, generator=torch.Generator().manual_seed(batch))
        x[..., 3] = 0.7  # constant over the window
        np.testing.assert_allclose(session.run(None, {"input": x.numpy()})[0], network(x).detach(), atol=2e-5)


def test_any_windowed_model_with_a_clock_streams(trained, tmp_path, capsys):
    out = tmp_path / "stream.onnx"
    assert "single rows already" in refusal(capsys, export, trained("emlp").path, "--out", out, "--streaming")
    assert "without a clock" in refusal(capsys, export, trained("legnet").path, "--out", out, "--streaming")
    assert "only with --streaming" in refusal(capsys, export, tmp_path, "--out", out, "--max-rate", 100)
    model = sagittal.load_model(trained("legnet").path)
    model.hparams["signature"]["rate"] = 500
    export_streaming(model, out, max_rate=500)
    session, rows = onnxruntime.InferenceSession(out), np.random.default_rng(0).normal(size=(160, 55))
    rows[:, 0], state = np.arange(160) / 500, np.zeros(session.get_inputs()[1].shape)
    for row in rows:
        answer, state = session.run(None, {"row": row, "state": state})
    np.testing.assert_allclose(
        answer, model(torch.tensor(rows[None, -150:, 1:]).float())[0].detach(), atol=2e-5
    )


def test_export_refuses_a_file_that_disagrees(trained, tmp_path):
    model = sagittal.load_model(trained("emlp").path)
    model.network.register_forward_hook(lambda _, __, y: y + 1 if torch.compiler.is_exporting() else y)
    with pytest.raises(RunError, match="differ by"):
        export_onnx(model, tmp_path / "model.onnx")
    assert not list(tmp_path.iterdir())


def test_a_pickle_in_a_checkpoint_is_not_run(tmp_path):
    class MakesAFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "made"),)

    (tmp_path / "checkpoints").mkdir()
    torch.save({"state_dict": MakesAFolder()}, tmp_path / "checkpoints/best.ckpt")
    with pytest.raises(RunError, match="not loaded"):
        sagittal.load_model(tmp_path)
    assert not (tmp_path / "made").exists()


def test_a_users_own_config_and_network_open_only_when_trusted(tmp_path, monkeypatch):
    (tmp_path / "configs/model").mkdir(parents=True)
    (tmp_path / "configs/model/affine.yaml").write_text(
        "# @package _global_\ndefaults: [_momentum]\n"
        "model: {name: affine, network: guarded_models.Affine, bias: false}\n"
    )
    (tmp_path / "guarded_models.py").write_text(
        "import torch\n"
        "class Affine(torch.nn.Linear):\n"
        "    def __init__(self, problem, bias):\n"
        "        super().__init__(problem.inputs.dim, problem.outputs.dim, bias)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    overrides = [
        "model=affine",
        "data.samples=100",
        "trainer.max_steps=2",
        "logger=csv",
        f"sweep_dir={tmp_path}",
    ]
    folder = train(compose(overrides, tmp_path / "configs"))
    assert folder.results()["parameters"] == 24 * 6

    del sys.modules["guarded_models"]
    with pytest.raises(RunError, match="--trust"):
        sagittal.load_model(folder.path)
    assert "guarded_models" not in sys.modules
    assert sagittal.load_model(folder.path, trust=["guarded_models.Affine"])(torch.ones(2, 24)).shape == (
        2,
        6,
    )
