"""The presets behind docs/results.md."""

from collections import Counter

import pytest

from sagittal.experiments.settings import digest, identity
from sagittal.experiments.sweeps import expand

CONTACT = [(model, None) for model in ("cnn", "cnn_aug", "ecnn", "legnet", "height")]
MOMENTUM = [(model, None) for model in ("mlp", "mlp_aug", "emlp")]


@pytest.mark.parametrize(
    ("study", "curves"),
    [
        ("contact", [*CONTACT, ("ecnn_soft", None)]),
        ("simulated", CONTACT),
        ("atlas", MOMENTUM),
        ("solo", [*MOMENTUM, ("emlp", "C2")]),
    ],
)
def test_a_study_gives_every_model_five_sizes_five_seeds_and_one_budget(study, curves):
    configs = {
        digest(identity(run.config)): run.config for run in expand([f"experiment=study_{study}"])
    }.values()
    assert Counter((config["model"]["name"], config["group"]) for config in configs) == dict.fromkeys(
        curves, 25
    )
    budgets = {digest([c["trainer"], c["data"]["batch_size"], c["model"]["width"]]) for c in configs}
    assert len(budgets) == 1
    assert all(config["trainer"]["first_validation"] for config in configs)
