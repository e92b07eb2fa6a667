"""The commands of a wheel, in an empty folder and with the checkout out of sight."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv

import pytest

SOURCES = ("platform", "configs", "datamodules", "models")


@pytest.fixture(scope="module")
def installed(repository, tmp_path_factory):
    """A new environment that holds the wheel and borrows this one's libraries."""
    folder = tmp_path_factory.mktemp("installed")
    for name in SOURCES:
        shutil.copytree(
            repository / name,
            folder / "source" / name,
            ignore=shutil.ignore_patterns("__pycache__", "*.egg-info"),
        )
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(repository / name, folder / "source")
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", folder, folder / "source"],
        check=True,
    )
    shutil.rmtree(folder / "source")
    venv.create(folder / "venv", symlinks=True)
    pip = [sys.executable, "-m", "pip", "--python", folder / "venv/bin/python"]
    subprocess.run([*pip, "install", "--no-deps", "--no-index", *folder.glob("*.whl")], check=True)
    (site,) = folder.glob("venv/lib/*/site-packages")
    borrowed = [path for path in sys.path if path.startswith(sysconfig.get_path("purelib"))]
    (site / "borrowed.pth").write_text(
        "\n".join(borrowed)
    )  # their own .pth files, the checkout's too, stay unread
    return site


def test_the_wheel_holds_every_source_file_under_one_package(installed, repository):
    assert {path.name.partition("-")[0] for path in installed.iterdir()} == {"sagittal", "borrowed.pth"}
    for name in SOURCES:
        root = repository / ("platform/sagittal" if name == "platform" else name)
        for file in root.rglob("*"):
            if file.is_file() and "__pycache__" not in file.parts:
                assert (
                    installed / "sagittal" / name.removeprefix("platform") / file.relative_to(root)
                ).exists(), file


def test_every_command_runs_outside_the_checkout(installed, tmp_path):
    def run(program, *arguments):
        environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
        command = [installed.parents[2] / "bin" / program, *arguments]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert run("python", "-c", "import sagittal.configs as c; print(c.__file__)").startswith(str(installed))
    assert (
        json.loads(run("sagittal-symmetry", "mini_cheetah", "--json", "--html", "robot.html"))["order"] >= 2
    )
    assert "mirror:augment" in run("sagittal-mirror", "mini_cheetah", "--out", "mirror.py")
    assert "simulated" in run(
        "sagittal-train", "trainer.max_steps=3", "model.width=4", "data.test_stride=100"
    )
    (folder,) = (path.parent for path in tmp_path.glob("runs/*/results.json"))
    results = json.loads((folder / "results.json").read_text())
    assert (results["model"], results["data_source"]) == ("ecnn", "simulated")
    run("sagittal-data", "simulate", "--out", "walks")
    recording = min((tmp_path / "walks").glob("*.mat"), key=lambda file: file.stat().st_size)
    assert "state_accuracy" in run("sagittal-predict", folder, recording, "--out", "contacts.csv")
    assert "agrees" in run("sagittal-export", folder, "--out", "model.onnx")
    assert "1 finished" in run("sagittal-status", "runs")
    run("sagittal-report", "runs")
    assert "simulated" in (tmp_path / "runs/report/index.html").read_text()
