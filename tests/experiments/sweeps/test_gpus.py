"""`launcher=local` on a machine that claims to have GPUs. In place of training, a run notes which it got."""

import multiprocessing
import os
import time

import pytest
from pytorch_lightning.accelerators import CUDAAccelerator

from sagittal.experiments.sweeps import Run, _local, _pool, expand


@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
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
    tmp_path, monkeypatch, visible, settings, expected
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
    _local.run_locally([Run(run.config | {"fingerprint": "0"}) for run in runs])
    *first, later = (file.read_text() for file in sorted(tmp_path.glob("*.gpus")))
    assert (sorted(first), later) == (expected, first[-1])
