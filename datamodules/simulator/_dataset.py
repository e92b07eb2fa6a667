"""The default set of recordings, made once and cached."""

import hashlib
from collections.abc import Sequence
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path

from sagittal.cache import cached_folder
from sagittal.errors import DataError
from sagittal.progress import is_silenced

from ._scenarios import TEST, TRAINING, Scenario

FALLEN = 0.8  # rad of tilt
TRIES = 3  # walking is chaotic, so another machine's rounding could trip a robot that stays up here


def simulated_recordings(seed: int = 0) -> Path:
    """The cached folder of simulated `.mat` files. The seed fixes the commands, ground and noise."""
    from sagittal.robots import mini_cheetah

    scenarios = TRAINING + TEST
    sources = [*sorted(Path(__file__).parent.glob("_*.py")), Path(mini_cheetah.__file__)]
    key = {
        "seed": seed,
        "scenarios": [asdict(scenario) for scenario in scenarios],
        "code": hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest(),
        "versions": {package: version(package) for package in ("mujoco", "numpy", "scipy")},
    }
    return cached_folder("simulated", key, lambda folder: _fill(folder, scenarios, seed))


def _fill(folder: Path, scenarios: Sequence[Scenario], seed: int) -> None:
    from tqdm import tqdm

    rows = sum(scenario.rows for scenario in scenarios)
    title = "Simulating a Mini Cheetah (once)"
    with tqdm(desc=title, total=rows, unit=" rows", unit_scale=True, disable=is_silenced()) as bar:
        for scenario in scenarios:
            _write(folder / f"{scenario.name}.mat", scenario, seed)
            bar.update(scenario.rows)


def _write(path: Path, scenario: Scenario, seed: int) -> None:
    import numpy as np
    from scipy.io import savemat

    from ._rollout import roll_out
    from ._sensors import record

    rng = np.random.default_rng([seed, scenario.seed])
    for _ in range(TRIES):
        truth = roll_out(scenario, rng)
        if truth.tilt.max() < FALLEN:
            with path.open("wb") as file:
                savemat(file, {**record(truth, rng), "label_source": "simulated"})
                file.seek(0)  # SciPy's header holds the date, and equal recordings should be equal files
                file.write(b"MATLAB 5.0 MAT-file, simulated by sagittal".ljust(116))
            return
    raise DataError(
        f"The simulated robot fell {TRIES} times in {scenario.name} with MuJoCo {version('mujoco')}. "
        "Install the version in constraints.txt, or give recordings with data.path."
    )
