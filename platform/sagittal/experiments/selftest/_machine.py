"""The machine, its software and its disks. Nothing here starts CUDA."""

import os
import platform
import re
import subprocess
import sys
import tempfile
from collections import Counter
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

import torch

from sagittal.errors import RunError
from sagittal.experiments.runs import allocated_gpus, describe_build, installed_gpus
from sagittal.locking import LEASE_SECONDS, Busy, exclusive, has_flock, is_held

_PACKAGES = ("sagittal", "pytorch-lightning", "numpy", "pin", "mujoco", "submitit", "filelock", "wandb")
_HOLDER = """
import pathlib, sys
from sagittal.locking import exclusive
with exclusive(pathlib.Path(sys.argv[1])):
    print(flush=True)
    sys.stdin.read()
"""


def facts() -> dict[str, str]:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    kernels = " ".join(torch.cuda.get_arch_list())
    gpus = [
        f"{count} x {gpu.name}, driver {gpu.driver}, compute capability {gpu.capability or 'unknown'}"
        for gpu, count in Counter(installed_gpus()).items()
    ]
    job, visible = os.environ.get("SLURM_JOB_ID"), os.environ.get("CUDA_VISIBLE_DEVICES")
    return {
        "System": f"Python {platform.python_version()} on {platform.platform()}",
        "Processor": f"{_processor()}; cores: {cores}",
        "Packages": ", ".join(f"{name} {version(name)}" for name in _PACKAGES),
        "Build": describe_build() + (f", with code for {kernels}" if kernels else ""),
        "Driver": "\n".join(gpus or ["nvidia-smi lists no GPU"])
        + ("" if visible is None else f"; CUDA_VISIBLE_DEVICES={visible}"),
        "SLURM": f"job {job}; GPUs allocated: {allocated_gpus()}" if job else "not inside a job",
    }


def try_locking(folder: Path) -> str:
    """Another process takes a lock in `folder`, and is killed."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".selftest-", dir=folder) as scratch:
        file = Path(scratch, ".lock")
        with subprocess.Popen(
            [sys.executable, "-P", "-c", _HOLDER, file],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=child_environment(),
        ) as holder:
            excluded = bool(holder.stdout and holder.stdout.readline()) and is_held(file)
            holder.kill()
        if not excluded:
            raise RunError(f"{folder}: a lock does not keep other processes out. Use another file system.")
        try:
            with exclusive(file, timeout=5):
                pass
        except Busy:
            raise RunError(f"{folder}: a killed process keeps its lock. Use another file system.") from None
        if has_flock(file):
            return f"{folder}: flock works, and ends with a killed process"
        return f"{folder}: no flock between nodes, so a killed job's lock lasts up to {LEASE_SECONDS:.0f} s"


def child_environment() -> dict[str, str]:
    return os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}


def _processor() -> str:
    with suppress(OSError):
        found = re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text("utf-8", "replace"))
        if found:
            return found[1]
    return platform.processor() or platform.machine()
