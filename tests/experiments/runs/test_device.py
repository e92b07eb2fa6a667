"""No GPU is needed: `nvidia-smi` is a script, and PyTorch's answers are those of its CUDA builds."""

import os

import pytest
import torch

from sagittal.errors import RunError
from sagittal.experiments.runs._device import allocated_gpus, check_gpus, describe_device

NO_KERNEL = "CUDA error: no kernel image is available for execution on the device\nCompile with ..."
OLD_DRIVER = "The NVIDIA driver on your system is too old (found version 12020)."


@pytest.fixture(autouse=True)
def outside_any_job(monkeypatch, tmp_path):
    for name in [name for name in os.environ if name.startswith(("SLURM_", "CUDA_"))]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)


@pytest.mark.parametrize(
    ("variables", "count"),
    [
        ("SLURM_JOB_ID=7", 0),
        ("SLURM_GPUS_ON_NODE=2", 2),
        ("SLURM_GPUS_ON_NODE=0", 0),
        ("SLURM_JOB_GPUS=0", 1),
        ("SLURM_STEP_GPUS=2,3 SLURM_JOB_GPUS=0,1,2,3", 2),
        ("SLURM_GPUS=a100:4", 4),
        ("SLURM_JOB_ID=7 CUDA_VISIBLE_DEVICES=0", 1),
        ("SLURM_JOB_ID=7 CUDA_VISIBLE_DEVICES=NoDevFiles", 0),
        ("CUDA_VISIBLE_DEVICES=0", 0),
    ],
)
def test_only_allocated_gpus_stop_a_run_that_finds_none(monkeypatch, variables, count):
    for pair in variables.split():
        monkeypatch.setenv(*pair.split("="))
    assert allocated_gpus() == count
    check_gpus("cpu")
    if count:
        with pytest.raises(RunError, match=r"(?s)SLURM gave this job.*trainer\.accelerator=cpu"):
            check_gpus("auto")
    else:
        check_gpus("auto")


@pytest.mark.parametrize(
    ("cuda", "listed", "error", "expected"),
    [
        (None, "NVIDIA A100, 580.65.06, 8.0", None, "has no CUDA.*/cu126"),
        ("13.0", "NVIDIA A100, 535.104.05, 8.0", None, r"535.104.05\) is too old for CUDA 13.*/cu126"),
        ("13.0", "", OLD_DRIVER, "found version 12020.*too old for CUDA 13.*/cu126"),
        ("13.0", "Tesla V100-SXM2-32GB, 580.65.06, 7.0", NO_KERNEL, "no code for the Tesla V100.*/cu126"),
        ("12.6", "NVIDIA B200, 580.65.06, 10.0", NO_KERNEL, "no code for the NVIDIA B200.*/cu130"),
        ("12.6", "Tesla K80, 470.57.02", None, "too old for any build"),
        ("13.0", "NVIDIA A100, 580.65.06, 8.0", "CUDA error: out of memory", "other processes"),
        ("13.0", "NVIDIA A100, 580.65.06, 8.0", None, "faulty.*exclude"),
        ("13.0", "", None, "cannot reach the GPU's driver"),
    ],
)
def test_the_cause_and_the_remedy_are_named(monkeypatch, tmp_path, cuda, listed, error, expected):
    def fail(*_, **__):
        raise RuntimeError(error)

    monkeypatch.setenv("SLURM_JOB_GPUS", "0")
    monkeypatch.setattr(torch.version, "cuda", cuda)
    if listed:
        (tmp_path / "nvidia-smi").write_text(f"#!/bin/sh\necho '{listed}'\n")
        (tmp_path / "nvidia-smi").chmod(0o700)
    if error:
        monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
        monkeypatch.setattr(torch, "ones", fail)
    with pytest.raises(RunError, match=f"(?s){expected}"):
        check_gpus("auto")


def test_devices_are_described(monkeypatch):
    monkeypatch.setattr(torch.cuda, "get_device_name", lambda _: "NVIDIA A100")
    assert describe_device(torch.device("cpu")) == "cpu"
    assert describe_device(torch.device("cuda", 0), 2) == "cuda x 2 (NVIDIA A100)"
