"""The loss that all contact models share, and the scores on the ground and in the air."""

import numpy as np
import pytest
import torch
from sklearn.metrics import f1_score, log_loss

import sagittal
from sagittal.experiments.runs import build_data, build_robot


@pytest.fixture(scope="module")
def with_air(toy_recordings, tmp_path_factory):
    folder = tmp_path_factory.mktemp("with_air")
    for file in toy_recordings.glob("*.npz"):
        arrays = dict(np.load(file))
        np.savez(folder / file.name, **arrays)
    moved = {key: values[::-1] * 1.1 for key, values in arrays.items()}
    np.savez(folder / "air_jumping_gait.npz", **moved | {"contacts": np.zeros((1200, 4))})
    return folder


@pytest.mark.parametrize("model", ["cnn", "legnet"])
def test_state_loss_and_places_agree_with_scikit_learn(trained, with_air, model):
    folder = trained(model, f"data.path={with_air}", "data.test_stride=5", "trainer.figures=false")
    data, task = build_data(folder.config(), build_robot(folder.config())), sagittal.load_model(folder.path)
    x, y = data.test.take(torch.arange(len(data.test)))
    with torch.no_grad():
        legs, output = task(x).double().numpy(), task.network(x).double()
    bits = np.array([[int(bit) for bit in f"{state:04b}"] for state in range(16)])
    independent = np.where(bits, legs[:, None], 1 - legs[:, None]).prod(axis=2)
    states, truth = output.softmax(1).numpy() if model == "cnn" else independent, y.numpy() @ [8, 4, 2, 1]
    air, ground = (data.test_parts()[name] for name in ("air_jumping_gait", "forest"))
    expected = {
        f"test/{place}state_loss": log_loss(truth[part], states[part], labels=range(16))
        for place, part in (("", slice(None)), ("air_", air), ("ground_", ground))
    }
    expected["test/ground_f1"] = f1_score(y[ground], legs[ground] > 0.5, average="macro", zero_division=0)
    expected["test/air_false_contact_share"] = (legs[air] > 0.5).mean()
    assert {key: folder.results()["metrics"][key] for key in expected} == pytest.approx(expected, rel=1e-4)


def test_a_rule_has_no_state_loss_and_a_test_on_the_ground_no_air_score(trained):
    metrics = trained("height").results()["metrics"]
    assert metrics["test/ground_f1"] == metrics["test/f1_avg"]
    assert not [key for key in metrics if "state_loss" in key or "air_" in key]
