import sys

import pytest

LAB_DATA = '''
"""Made-up torques, as a lab would write them: arrays in the signature, and no word of a task."""
import numpy as np
import torch

from sagittal.datamodules import TaskData
from sagittal.symmetry import JointPositions, JointValues, Layout, Vector


class Rows:
    def __init__(self, x, y):
        self.x, self.y = torch.tensor(x).float(), torch.tensor(y).float()

    def __len__(self):
        return len(self.x)

    def take(self, indices):
        return self.x[indices], self.y[indices]


class Torques(TaskData):
    def __init__(self, robot, window=None, ahead=False, without=(), gain=1.0, batch_size=32):
        super().__init__(batch_size, 64)
        self.window, self.ahead, self.without, self.gain = window, ahead, without, gain
        q, up = JointPositions("q", unit="rad"), Vector("up")
        self.inputs = Layout(robot.symmetry, [up, q])
        self.outputs = Layout(robot.symmetry, [JointValues("tau", unit="N m"), q if ahead else Vector("v")])

    def setup(self, stage):
        rows = isinstance(self.window, int) and self.window
        x = np.random.default_rng(0).normal(size=(400, rows or 1, self.inputs.dim))
        up, q = np.hsplit(x[:, -1], [3])
        y = np.hstack([self.gain * 5 * np.sin(q), 1.1 * q if self.ahead else 0.1 * up + [2, 0, 0]])
        self.x, self.y = x if rows else x[:, 0], y
        parts = (slice(0, 300), slice(300, 350), slice(350, 400))
        self.training, self.validation, self.test = (Rows(self.x[part], y[part]) for part in parts)

    def signature(self):
        found = {"inputs": self.inputs, "outputs": self.outputs.to_dict(), "window": self.window}
        found["mean"], found["scale"] = self.inputs.standardisation(self.x)
        found["output_mean"], found["output_scale"] = self.outputs.standardisation(self.y)
        if self.ahead:
            change = self.y.copy()
            change[:, self.outputs.slices["q"]] /= 11
            found["change_mean"], found["change_scale"] = self.outputs.standardisation(change)
            found["changes"] = ["q"]
        return {key: value for key, value in found.items() if key not in self.without}

    def describe(self):
        return {"data_source": "made up", "split": {"gain": self.gain}}

    def test_parts(self):
        return {"walk": slice(0, 30), "stand": slice(30, 50)}


class Swish(torch.nn.Module):
    """Neither its keys nor their values are the built-in networks'."""

    def __init__(self, problem, activation, width):
        super().__init__()
        inner, outer = width
        self.layers = torch.nn.Sequential(
            torch.nn.Flatten(),
            torch.nn.Linear(int(np.prod(problem.shape)), inner),
            torch.nn.BatchNorm1d(inner),
            getattr(torch.nn, activation)(),
            torch.nn.Linear(inner, outer),
            torch.nn.Linear(outer, problem.outputs.dim),
        )

    def forward(self, x):
        return self.layers(x)
'''


@pytest.fixture(scope="session")
def lab(tmp_path_factory):
    """A config folder with `data=torques` and `model=swish`, whose classes can be imported."""
    folder = tmp_path_factory.mktemp("lab")
    (folder / "torque_lab.py").write_text(LAB_DATA)
    for group in ("data", "model"):
        (folder / group).mkdir()
    (folder / "data/torques.yaml").write_text(
        "# @package _global_\ndefaults: [override /robot: solo]\n"
        "data: {_target_: torque_lab.Torques, window: null, ahead: false, without: [], gain: 1}\n"
    )
    (folder / "model/swish.yaml").write_text(
        "# @package _global_\ndefaults: [_momentum]\n"
        "model: {name: swish, network: torque_lab.Swish, activation: Hardswish, width: [8, 6]}\n"
    )
    sys.path.append(str(folder))
    yield folder
    sys.path.remove(str(folder))


@pytest.fixture(scope="session")
def lab_config(lab, tmp_path_factory):
    """`lab_config(*overrides)`: the config of a tiny run on the lab's torques."""
    from sagittal.experiments.settings import compose

    common = [
        *("data=torques", "logger=csv", f"sweep_dir={tmp_path_factory.mktemp('lab runs')}"),
        *("trainer.max_steps=10", "trainer.accelerator=cpu", "trainer.figures=false"),
    ]
    return lambda *overrides: compose([*common, *overrides], lab)
