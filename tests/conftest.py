import os
from pathlib import Path

import pytest

# Set before any library is imported, and inherited by the commands that tests start.
os.environ.update(WANDB_MODE="offline", WANDB_ERROR_REPORTING="false", OMP_NUM_THREADS="1", MPLBACKEND="Agg")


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
