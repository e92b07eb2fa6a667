import functools
import os
import random
from pathlib import Path

import numpy as np
import pytest

# Set before any library is imported, and inherited by the commands that tests start.
os.environ.update(WANDB_MODE="offline", WANDB_ERROR_REPORTING="false", OMP_NUM_THREADS="1", MPLBACKEND="Agg")


def seed_global_generators():
    """So that no test depends on chance, or on the tests that its worker ran before."""
    import torch

    random.seed(0)
    np.random.seed(0)  # noqa: NPY002
    torch.default_generator.manual_seed(0)


# Once before a test's fixtures, and again before its body: fixtures are shared, and may not run at all.
pytest_runtest_setup = pytest_runtest_call = seed_global_generators


@pytest.fixture(scope="session", autouse=True)
def cache(tmp_path_factory):
    """Tests never touch the user's cache."""
    folder = tmp_path_factory.mktemp("cache")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SAGITTAL_CACHE", str(folder))
        for name in ("WANDB_CACHE_DIR", "WANDB_CONFIG_DIR", "WANDB_DATA_DIR"):
            patch.setenv(name, str(folder / "wandb"))
        yield folder


@pytest.fixture(scope="session")
def reference():
    """Third-party recordings and robot files, which the repository does not hold."""
    folder = os.environ.get("SAGITTAL_REFERENCE")
    if not folder or not Path(folder).is_dir():
        pytest.skip("SAGITTAL_REFERENCE does not name the folder of third-party recordings and robots")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def excerpt(reference):
    return reference / "data" / "mini_cheetah_excerpt"


@pytest.fixture(scope="session")
def repository():
    return Path(__file__).parents[1]


@pytest.fixture(scope="session")
def toy_recordings(tmp_path_factory):
    """Three short recordings in the official layout, in which a foot is down while its height is negative."""
    folder = tmp_path_factory.mktemp("toy recordings é")
    for seed, name in enumerate(("grass", "sidewalk", "forest")):
        generator = np.random.default_rng(seed)
        widths = {"q": 12, "qd": 12, "imu_acc": 3, "imu_omega": 3, "p": 12, "v": 12}
        arrays = {key: 0.1 * generator.normal(size=(1200, width)) for key, width in widths.items()}
        arrays["p"][:, 2::3] += np.sin(
            np.arange(1200)[:, None] / [9, 10, 11, 12] + generator.uniform(0, 6, 4)
        )
        arrays["imu_acc"][:, 2] = 9.81  # a constant channel
        np.savez(folder / f"{name}.npz", **arrays, contacts=arrays["p"][:, 2::3] < 0)
    return folder


@pytest.fixture(scope="session")
def trained(tmp_path_factory, toy_recordings):
    """`trained(model, *overrides)` gives the folder of a tiny run; equal calls share one."""
    from sagittal.experiments.settings._compose import compose
    from sagittal.experiments.training import train

    sweep = tmp_path_factory.mktemp("runs")

    @functools.cache
    def run(model, *overrides):
        contact = "cnn" in model or model in ("legnet", "height")
        data = (
            [f"data.path={toy_recordings}", *(["model.width=4"] if model != "height" else [])]
            if contact
            else ["data.samples=1000", "model.width=24"]
        )
        common = [
            f"model={model}",
            f"sweep_dir={sweep}",
            "logger=csv",
            "trainer.max_steps=20",
            "trainer.accelerator=cpu",
        ]
        return train(compose([*common, *data, *overrides]))

    return run
