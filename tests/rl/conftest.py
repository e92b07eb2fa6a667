import itertools
import sys
import warnings
from importlib import util
from pathlib import Path

import pytest
import torch
import yaml

from sagittal import rl, robots

with warnings.catch_warnings():  # rsl_rl imports wandb, which imports a deprecated module of opentelemetry
    warnings.simplefilter("ignore", DeprecationWarning)
    import rsl_rl.utils  # noqa: F401


@pytest.fixture(scope="session", autouse=True)
def each_robot_once():
    """Finding a robot's group takes most of the time of reading a task."""
    loaded = {}

    def load_robot(name, **settings):
        if (key := repr((name, settings))) not in loaded:
            loaded[key] = robots.load_robot(name, **settings)
        return loaded[key]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sagittal.rl._body.load_robot", load_robot)
        yield


@pytest.fixture(scope="session")
def task_file(tmp_path_factory):
    """`task_file(base, **changes)` writes a shipped task with other top-level keys. None removes one."""
    folder, numbers = tmp_path_factory.mktemp("tasks é"), itertools.count()

    def write(base="mini_cheetah", /, **changes):
        content = yaml.safe_load(rl.find_task(base).read_text()) | changes
        path = folder / f"task_{next(numbers)}.yaml"
        path.write_text(yaml.safe_dump({k: v for k, v in content.items() if v is not None}, sort_keys=False))
        return path

    return write


@pytest.fixture(scope="session")
def augment_of():
    """The function in the file that is written for a task."""

    def run(task):
        namespace = {}
        exec(rl.mirror_source(task if isinstance(task, rl.Task) else rl.load_task(task)), namespace)
        return namespace["augment"]

    return run


@pytest.fixture(scope="session")
def cheetah():
    return rl.load_task("mini_cheetah")


@pytest.fixture(scope="session")
def tripod(tmp_path_factory):
    """A task on three legs, a third of a turn apart, whose zeros differ. Its group mixes x and y."""
    folder = tmp_path_factory.mktemp("tripod")
    inertia = '<mass value="1"/><inertia ixx="0.01" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/>'
    parts = [f'<link name="base"><inertial>{inertia}</inertial></link>']
    for k, leg in enumerate("abc"):
        angle = torch.tensor(2 * torch.pi * k / 3, dtype=torch.float64)
        hip = f'xyz="{0.2 * angle.cos()} {0.2 * angle.sin()} 0" rpy="0 0 {angle}"'
        for joint, parent, origin in (
            ("hip", "base", hip),
            ("knee", f"{leg}_hip_link", f'xyz="0.1 0.05 -0.2" rpy="0 {0.3 * k} 0"'),
        ):
            parts += [
                f'<link name="{leg}_{joint}_link">'
                f'<inertial><origin xyz="0.03 0.02 -0.1"/>{inertia}</inertial></link>',
                f'<joint name="{leg}_{joint}" type="continuous"><parent link="{parent}"/>'
                f'<child link="{leg}_{joint}_link"/><origin {origin}/><axis xyz="0 1 0"/></joint>',
            ]
    (folder / "tripod.urdf").write_text(f'<robot name="tripod">{"".join(parts)}</robot>')
    (folder / "task.yaml").write_text(
        "robot: tripod.urdf\njoints: file\nlegs: [a, b, c]\n"
        "observations:\n  policy:\n"
        "    v: {type: sensor_velocity, position: [0.1, 0, 0], angular_velocity: w}\n"
        "    w: pseudovector\n    c: planar_velocity\n    q: {type: joint_positions, scale: 2}\n"
        "    clock: {type: gait_clock, phases: [0, 0.333, 0.667]}\n"
        "actions: {base: planar_velocity, legs: {type: joint_positions, scale: 0.5}}\n"
    )
    return rl.load_task(folder / "task.yaml")


@pytest.fixture
def mjlab(monkeypatch):
    """The stand-in, under the names of those modules of mjlab that sagittal imports."""
    spec = util.spec_from_file_location("mjlab.stand_in", Path(__file__).with_name("stand_in.py"))
    module = util.module_from_spec(spec)
    for name in ("", ".stand_in", ".envs", ".rl", ".tasks", ".tasks.registry"):
        monkeypatch.setitem(sys.modules, f"mjlab{name}", module)
    spec.loader.exec_module(module)
    return module


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)
