import math

import pytest
import torch

import sagittal
from sagittal.experiments.runs._building import build_data, build_robot


@pytest.mark.parametrize("model", ["emlp", "cmmnet"])
@pytest.mark.parametrize(
    ("choice", "group"),
    [
        ("robot=solo", "K4"),
        ("group=C2", "C2"),
        ("robot=bolt", "C2"),
        ("robot=g1", "C2"),
        ("robot.urdf=atlas_v4.urdf", "C2"),
        ("robot.urdf=trifinger_edu.urdf", "C3"),
    ],
)
def test_any_robot_trains_and_stays_equivariant(trained, request, model, choice, group):
    if "urdf" in choice:
        choice = choice.replace("=", f"={request.getfixturevalue('reference')}/robots/")
    folder = trained(model, choice, "trainer.max_steps=40", "trainer.log_every_n_steps=5", "model.lr=1e-2")
    results = folder.results()
    assert (results["task"], results["group"]) == ("momentum", group)
    assert results["metrics"]["test/equivariance_error"] < 1e-5
    losses = [
        float(line.split(",")[3]) for line in (folder.path / "metrics.csv").read_text().splitlines()[1:]
    ]
    assert losses[-1] < losses[0]


def test_twins_differ_by_the_group_order(trained):
    plain, augmented, equivariant = (trained(model).results() for model in ("mlp", "mlp_aug", "emlp"))
    assert plain["parameters"] == augmented["parameters"] == 3 * 25 * 24 + 25 * 6
    assert equivariant["parameters"] == pytest.approx(plain["parameters"] / 4, abs=2)
    assert plain["metrics"]["test/equivariance_error"] > 0.1
    assert plain["metrics"]["test/mse"] != augmented["metrics"]["test/mse"]


def test_reported_errors_are_those_of_the_loaded_model(trained):
    folder = trained("mlp_aug")
    data = build_data(folder.config(), build_robot(folder.config()))
    x, y = data.test.take(torch.arange(len(data.test)))
    model = sagittal.load_model(folder.path)
    error, reported = (model(x) - y).detach().numpy(), folder.results()["metrics"]
    assert reported["test/mse"] == pytest.approx(((error / model.problem.output_scale) ** 2).mean(), rel=1e-5)
    assert reported["test/loss"] == pytest.approx(reported["test/mse"], rel=1e-5)
    for name, part in (("linear", error[:, :3]), ("angular", error[:, 3:])):
        assert reported[f"test/{name}_error"] == pytest.approx(
            sum(math.hypot(*row) for row in part) / len(y), rel=1e-5
        )


def test_cmmnet_is_linear_in_velocity_and_periodic_in_angle(trained):
    model = sagittal.load_model(trained("cmmnet").path).double()
    q, a, b = torch.randn(3, 8, 12, dtype=torch.float64, generator=torch.Generator().manual_seed(0))

    def momentum(q, dq):
        return model(torch.cat([q, dq], dim=1))

    assert momentum(q, a).abs().mean() > 1e-4
    torch.testing.assert_close(momentum(q, 2 * a - b), 2 * momentum(q, a) - momentum(q, b))
    torch.testing.assert_close(momentum(q + 2 * math.pi * (3 * b).round(), a), momentum(q, a))
