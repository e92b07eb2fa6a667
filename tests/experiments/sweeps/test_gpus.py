"""Local launches and packed jobs on pretended GPUs. In place of training, a run notes which it got."""

import multiprocessing
import os
import re
import time

import pytest
from pytorch_lightning.accelerators import CUDAAccelerator

from sagittal.experiments.sweeps import Run, _local, _pool, expand, preview, run_pack, visible_gpus


@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize(
    ("visible", "settings", "expected"),
    [
        (None, "", ["0", "1", "2", "3"]),
        (None, "trainer.devices=2", ["0,1", "2,3"]),
        ("GPU-b,GPU-a", "launcher.concurrency=4", ["GPU-a", "GPU-a", "GPU-b", "GPU-b"]),
        ("2,5", "trainer.accelerator=cpu launcher.concurrency=1", ["2,5"]),
    ],
)
def test_runs_that_train_together_are_spread_over_the_gpus(
    tmp_path, monkeypatch, visible, settings, expected, packed
):
    def note(settings, _):
        (tmp_path / f"{settings.seed}.gpus").write_text(os.environ["CUDA_VISIBLE_DEVICES"])
        deadline = time.monotonic() + 60
        while len(list(tmp_path.glob("*.gpus"))) < len(expected) and time.monotonic() < deadline:
            time.sleep(0.01)  # until all of the first round have started
        if settings.seed != len(expected) - 1:  # the last of them ends first, and its GPU is the free one
            while not (tmp_path / f"{len(expected)}.gpus").exists() and time.monotonic() < deadline:
                time.sleep(0.01)
        settings.path.mkdir()
        (settings.path / "results.json").write_text('{"format": 1, "metrics": {"val/loss": 0}}')

    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    if visible:
        monkeypatch.setenv("CUDA_VISIBLE_DEVICES", visible)
    monkeypatch.setattr(CUDAAccelerator, "is_available", lambda: True)
    monkeypatch.setattr(CUDAAccelerator, "auto_device_count", lambda: 2 if visible else 4)
    monkeypatch.setattr(_pool, "run_job", note)
    fork = multiprocessing.get_context("fork")
    monkeypatch.setattr(multiprocessing, "get_context", lambda _: fork)
    monkeypatch.setattr(fork, "set_forkserver_preload", lambda _: None)
    runs = expand([f"seed=range({len(expected) + 1})", f"sweep_dir={tmp_path}", *settings.split()])
    runs = [Run(run.config | {"fingerprint": "0"}) for run in runs]
    if packed:
        monkeypatch.setenv("PYTORCH_NVML_BASED_CUDA_CHECK", "0")  # so that it is put back
        run_pack(runs, cores=1, at_once=len(expected))
    else:
        _local.run_locally(runs)
    *first, later = (file.read_text() for file in sorted(tmp_path.glob("*.gpus")))
    assert (sorted(first), later) == (expected, first[-1])


@pytest.mark.parametrize(
    ("variable", "gpus"), [("", []), ("-1", []), ("NoDevFiles", []), ("3, 1", ["3", "1"]), ("0,-1,2", ["0"])]
)
def test_the_variable_is_read_as_cuda_reads_it(monkeypatch, variable, gpus):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", variable)
    assert visible_gpus() == gpus


@pytest.mark.parametrize(
    ("settings", "asked", "used"),
    [
        ("launcher.gpus=4 launcher.runs_at_once=4", 4, None),
        ("launcher.gpus=4 launcher.runs_at_once=2 trainer.devices=2", 4, None),
        ("launcher.runs_at_once=4", 1, None),
        ("launcher.gpus=4 launcher.runs_at_once=3", 4, 3),
        ("launcher.gpus=2", 2, 1),
    ],
)
def test_gpus_are_for_a_job_and_idle_ones_are_named(settings, asked, used):
    text = preview(expand(["seed=range(4)", "launcher=slurm", "launcher.runs_per_job=4", *settings.split()]))
    assert f"#SBATCH --gres=gpu:{asked}\n" in text
    assert re.findall(r"warning: .* would use (\d)", text) == ([str(used)] if used else [])
