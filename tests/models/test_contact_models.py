import numpy as np
import pytest
import torch
from sklearn import metrics as reference

import sagittal
from sagittal.experiments.runs._building import build_data, build_robot, build_task
from sagittal.experiments.settings._compose import compose
from sagittal.models import ContactTask
from sagittal.nn import equivariance_error
from sagittal.symmetry import JointPositions, Layout, LegVectors, Pseudovector, Representation, Symmetry

LEGS = ("RF", "LF", "RH", "LH")


@pytest.fixture
def build(toy_recordings):
    def build(*overrides):
        torch.manual_seed(0)
        config = compose([f"data.path={toy_recordings}", *overrides])
        data = build_data(config, build_robot(config))
        return build_task(config, data), data

    return build


def count(module):
    return sum(parameter.numel() for parameter in module.parameters())


def test_parameter_counts(build):
    assert count(build("model=cnn")[0]) == 10_855_440
    assert count(build("model=ecnn")[0]) == pytest.approx(10_855_440 / 2, rel=1e-4)
    assert count(build("model=legnet")[0]) < 100_000


def test_the_cnn_is_the_published_network(build):
    task, _ = build("model=cnn")
    nn = torch.nn
    published = nn.Sequential(
        *(
            nn.Conv1d(54, 64, 3, padding=1),
            nn.ReLU(),
            nn.Conv1d(64, 64, 3, padding=1),
            nn.ReLU(),
            nn.MaxPool1d(2),
        ),
        *(
            nn.Conv1d(64, 128, 3, padding=1),
            nn.ReLU(),
            nn.Conv1d(128, 128, 3, padding=1),
            nn.ReLU(),
            nn.MaxPool1d(2),
        ),
        *(
            nn.Flatten(),
            nn.Linear(4736, 2048),
            nn.ReLU(),
            nn.Linear(2048, 512),
            nn.ReLU(),
            nn.Linear(512, 16),
        ),
    )
    for theirs, ours in zip(
        published.parameters(), sagittal.nn.freeze(task.network).parameters(), strict=True
    ):
        theirs.data.copy_(ours)
    x = torch.randn(3, 150, 54)
    z = (x - x.mean(1, keepdim=True)) / x.std(1, keepdim=True, correction=0)
    torch.testing.assert_close(task.network.eval()(x), published(z.mT), atol=1e-4, rtol=1e-4)


@pytest.mark.parametrize("group", ["C2", "K4"])
@pytest.mark.parametrize("model", ["model=ecnn", "model=legnet", "model=legnet model.scaling=window"])
def test_equivariance_with_a_constant_channel(build, model, group):
    task, data = build(*model.split(), f"group={group}", "model.width=8")
    x = data.test.take(torch.arange(0, 800, 100))[0]
    for parameter in task.parameters():
        parameter.data += 0.02 * torch.randn_like(parameter)
    assert task.eval()(x).isfinite().all()
    assert task(x).std() > 1e-3
    assert task.equivariance_error(x) < 1e-5
    assert task.double().equivariance_error(x.double()) < 1e-12


def test_the_plain_cnn_is_not_equivariant(trained):
    assert trained("cnn").results()["metrics"]["test/equivariance_error"] > 1e-3


@pytest.mark.parametrize("network", ["CNN", "LegNet"])
@pytest.mark.parametrize("window", [7, 64])
def test_a_tripod_whose_mirrors_hold_a_leg_in_place(network, window):
    c, s = -0.5, np.sqrt(0.75)
    space = Representation.from_generators([[[c, -s, 0], [s, c, 0], [0, 0, 1]], np.diag([1, -1, 1])])
    hips = np.array([[1, 0, 0], [c, s, 0], [c, -s, 0]])
    sources = (hips @ space.orbit(hips).mT).argmax(axis=2)
    signs = np.linalg.det(space.matrices()).round()[:, None] * np.ones(3)
    symmetry = Symmetry(
        space.group, space.matrices(), "abc", sources, signs, 0 * signs, {"A": [0], "B": [1], "C": [2]}
    )
    layout = Layout(symmetry, [JointPositions("q"), Pseudovector("omega"), LegVectors("p")])
    x = torch.randn(4, window, 15, generator=torch.Generator().manual_seed(0)) * torch.arange(1, 16) + 1
    mean, scale = layout.standardisation(x.numpy())
    signature = {"inputs": layout.to_dict(), "window": window, "mean": mean, "scale": scale}
    task = ContactTask(signature, f"sagittal.models.{network}", width=6).eval()
    assert task(x).shape == (4, 3)
    assert equivariance_error(task, x, layout, task.problem.outputs) < 1e-5


@pytest.mark.parametrize("model", ["cnn_aug", "legnet"])
def test_reported_metrics_are_scikit_learns_on_the_best_checkpoint(trained, toy_recordings, model):
    """Also shows that F1 is not precision, and that augmentation does not reach the test batches."""
    folder = trained(model, "trainer.max_steps=60", "trainer.val_check_interval=20", "model.lr=1e-2")
    arrays = np.load(toy_recordings / "forest.npz")
    rows = np.hstack([arrays[key] for key in ("q", "qd", "imu_acc", "imu_omega", "p", "v")], dtype=np.float32)
    with torch.no_grad():
        called = (sagittal.load_model(folder.path)(torch.from_numpy(rows).unfold(0, 150, 1).mT) > 0.5).numpy()
    true, reported = arrays["contacts"][149:], folder.results()["metrics"]
    scores = reference.precision_recall_fscore_support(true, called, zero_division=0)
    for name, values in zip(("precision", "recall", "f1"), scores, strict=False):
        assert [reported[f"test/{name}_{leg}"] for leg in (*LEGS, "avg")] == pytest.approx(
            [*values, values.mean()]
        )
    assert reported["test/state_accuracy"] == pytest.approx(reference.accuracy_score(true, called))
    assert 0 < reported["test/f1_avg"] != pytest.approx(reported["test/precision_avg"], abs=1e-4)
    assert {file.name for file in (folder.path / "figures").iterdir()} == {
        "confusion_matrix.png",
        "contacts.png",
    }


def test_only_training_batches_are_augmented(build):
    task, data = build("model=cnn_aug", "model.width=4")
    batch, seen = data.validation.take(torch.zeros(40, dtype=torch.long)), []
    task.network.register_forward_pre_hook(lambda _, inputs: seen.append(inputs[0]))
    task.training_step(batch, 0)
    task.validation_step(batch, 0)  # even if the module were left in training mode
    task.test_step(batch, 0)
    assert len(seen[0].unique(dim=0)) == 2  # both elements within one batch
    assert torch.equal(seen[1], batch[0])
    assert torch.equal(seen[2], batch[0])


def test_legnet_learns_and_reads_the_newest_row(trained):
    folder = trained(
        "legnet",
        "trainer.max_steps=150",
        "model.width=8",
        "model.lr=1e-2",
        "data.window=60",
        "data.batch_size=16",
    )
    assert folder.results()["metrics"]["test/f1_avg"] > 0.9
    x = torch.zeros(1, 60, 54, requires_grad=True)
    sagittal.load_model(folder.path)(x)[0, 0].backward()
    assert x.grad[0, -1].abs().max() > x.grad[0, 20].abs().max()


def test_the_seed_decides_the_result(trained, tmp_path):
    first, again, other = trained("ecnn"), trained("ecnn", f"run_dir={tmp_path}"), trained("ecnn", "seed=1")
    assert first.path != again.path
    assert first.results()["metrics"] == again.results()["metrics"] != other.results()["metrics"]
