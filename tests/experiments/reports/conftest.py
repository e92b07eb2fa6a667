"""Run folders with made-up scores, in the layout that training writes."""

import copy
import json

import pytest
import yaml

from sagittal.experiments.settings._identity import digest, run_path

LEGS = ("RF", "LF", "RH", "LH")


@pytest.fixture
def sweep(tmp_path):
    return tmp_path / "sweep"


@pytest.fixture
def make_run(sweep):
    return lambda *args, **options: write_run(sweep, *args, **options)


def write_run(
    sweep,
    model="cnn",
    seed=0,
    fraction=1.0,
    *,
    loss=1.0,
    val_loss=1.0,
    f1=(0.9, 0.8, 0.7, 0.75),
    state="finished",
    task="contact",
    robot="mini_cheetah",
    source="simulated",
    test="forest",
    training="road",
    settings=None,
    results=None,
):
    split = {"training": [training, fraction], "validation": [training], "test": [test]}
    config = {
        "seed": seed,
        "group": None,
        "run_dir": None,
        "sweep_dir": str(sweep),
        "model": {"name": model, "lr": 1e-3, "width": 64},
        "data": {"train_fraction": fraction, "test_stride": 1},
        "robot": {"name": robot},
        "trainer": {"max_steps": 100},
        "logger": {"name": "wandb", "project": "tests", "entity": None, "mode": "auto"},
        "fingerprint": digest([robot, source, split]),
    }
    for key, value in (settings or {}).items():
        section, _, name = key.rpartition(".")
        (config[section] if section else config)[name] = copy.copy(value)
    folder = run_path(config)
    (sweep / "plan").mkdir(parents=True, exist_ok=True)
    (sweep / "plan" / f"{folder.name}.yaml").write_text(text := yaml.safe_dump(config))
    if state == "missing":
        return folder
    folder.mkdir()
    (folder / "config.yaml").write_text(text)
    if state == "failed":
        (folder / "error.txt").write_text('Traceback:\n  File "x.py"\n    step()\nOSError: disk full\n')
    if state == "finished":
        scores = {"loss": loss, "mse": loss}
        if task == "contact":
            scores = {f"f1_{leg}": value for leg, value in zip(LEGS, f1, strict=True)}
            scores |= {"loss": loss, "f1_avg": sum(f1) / 4, "state_accuracy": min(f1) - 0.1}
        content = {
            "format": 1,
            **{"model": model, "task": task, "robot": robot, "group": config["group"] or "K4", "seed": seed},
            **{"train_samples": round(70_000 * fraction), "parameters": 1000},
            **{"train_steps": 100, "train_seconds": 1.5, "data_source": source, "split": split},
            "notices": [f"The data is {source}."],
            "metrics": {"val/loss": val_loss} | {f"test/{key}": value for key, value in scores.items()},
            "parts": {test: scores} if task == "contact" else {},
        }
        (folder / "results.json").write_text(json.dumps(content | (results or {})))
    return folder
