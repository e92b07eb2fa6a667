"""What a run trains on, and why PyTorch cannot use a GPU that is there."""

import os
import re
import subprocess
import warnings
from contextlib import suppress
from dataclasses import dataclass

import torch

from sagittal.errors import RunError

_OLDEST_DRIVER = {12: 525, 13: 580}  # by CUDA's major version
_OLDEST_CAPABILITY_OF_CUDA_13, _NEWEST_CAPABILITY_OF_CUDA_12_6 = 7.5, 9.0


@dataclass(frozen=True)
class Gpu:
    """As the driver sees it, whatever PyTorch makes of it."""

    name: str
    driver: str
    capability: float | None


def describe_device(device: torch.device, count: int = 1) -> str:
    """Such as `cpu`, or `cuda x 2 (NVIDIA A100-SXM4-40GB)`."""
    name = f" ({torch.cuda.get_device_name(device)})" if device.type == "cuda" else ""
    return f"{device.type}{f' x {count}' if count > 1 else ''}{name}"


def describe_build() -> str:
    cuda, rocm = torch.version.cuda, torch.version.hip
    target = f"CUDA {cuda}" if cuda else f"ROCm {rocm}" if rocm else "the CPU only"
    return f"PyTorch {torch.__version__}, built for {target}"


def allocated_gpus() -> int:
    """How many GPUs SLURM gave this job on this node."""
    count = os.environ.get("SLURM_GPUS_ON_NODE", "")
    if count.isdecimal():
        return int(count)
    listings = ["SLURM_STEP_GPUS", "SLURM_JOB_GPUS"]
    if "SLURM_JOB_ID" in os.environ:  # older versions set only this
        listings.append("CUDA_VISIBLE_DEVICES")
    for name in listings:
        ids = os.environ.get(name, "")
        if ids not in ("", "-1", "NoDevFiles"):
            return len(ids.split(","))
    for name in ("SLURM_GPUS_PER_NODE", "SLURM_GPUS_PER_TASK", "SLURM_GPUS"):  # as in a100:2
        count = os.environ.get(name, "").rpartition(":")[2]
        if count.isdecimal():
            return int(count)
    return 0


def installed_gpus() -> list[Gpu]:
    """What `nvidia-smi` lists, if it is there and works."""
    for fields in ("name,driver_version,compute_cap", "name,driver_version"):  # old drivers lack the third
        with suppress(OSError, ValueError, IndexError, subprocess.SubprocessError):
            command = ["nvidia-smi", f"--query-gpu={fields}", "--format=csv,noheader"]
            listing = subprocess.run(command, capture_output=True, text=True, check=True, timeout=30).stdout
            rows = [line.split(", ") for line in listing.strip().splitlines()]
            return [Gpu(row[0], row[1], float(row[2]) if row[2:] else None) for row in rows]
    return []


def check_gpus(accelerator: str) -> None:
    """Refuse to train on the CPU beside allocated GPUs, or on a GPU on which this PyTorch computes nothing.

    Seeing a GPU proves little: Lightning has PyTorch count them without starting CUDA. So this starts it.
    """
    if accelerator in ("cpu", "mps"):
        return
    count = allocated_gpus()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if torch.cuda.is_available():
            try:
                torch.ones(2, device="cuda").sum().item()
                return
            except RuntimeError as error:
                problem, said = "PyTorch sees a GPU, but cannot compute on it.", [str(error)]
        elif count:
            gpus = "a GPU" if count == 1 else f"{count} GPUs"
            problem, said = f"SLURM gave this job {gpus}, but PyTorch finds none.", []
        else:
            return
    said += [str(warning.message) for warning in caught]
    cause, remedy = _diagnose(installed_gpus(), " ".join(said))
    lines = [
        f"{problem} This is {describe_build()}.",
        *(f"PyTorch says: {text.strip().splitlines()[0]}" for text in said[:1] if text.strip()),
        f"Likely cause: {cause}.",
        f"Remedy: {remedy}",
        "To train on the CPU all the same, pass trainer.accelerator=cpu.",
    ]
    raise RunError("\n".join(lines))


def _diagnose(gpus: list[Gpu], said: str) -> tuple[str, str]:
    gpu = gpus[0] if gpus else None
    capability = gpu.capability if gpu else None
    major = re.match(r"\d+", gpu.driver) if gpu else None
    driver = int(major[0]) if major else None
    recent = capability is not None and capability > _NEWEST_CAPABILITY_OF_CUDA_12_6
    install = (
        f"pip uninstall -y torch && pip install torch=={torch.__version__.partition('+')[0]} "
        f"--index-url https://download.pytorch.org/whl/{'cu130' if recent else 'cu126'}"
    )
    if not (torch.version.cuda or torch.version.hip):
        return "this build has no CUDA", install
    visible = os.environ.get("CUDA_VISIBLE_DEVICES")
    if visible in ("", "-1"):
        return f"CUDA_VISIBLE_DEVICES={visible!r} hides the GPUs", "leave that variable to SLURM."
    cuda = int((torch.version.cuda or "0").partition(".")[0])
    needed = _OLDEST_DRIVER.get(cuda, 0)
    if gpu and driver is not None and driver < min(_OLDEST_DRIVER.values()):
        return f"driver {gpu.driver} is too old for any build", "ask for a newer driver, or use other nodes."
    if (driver is not None and driver < needed) or re.search("driver.*(too old|insufficient)", said):
        return f"the driver{f' ({gpu.driver})' if gpu else ''} is too old for CUDA {cuda}", install
    dropped = cuda >= 13 and capability is not None and capability < _OLDEST_CAPABILITY_OF_CUDA_13
    if dropped or "no kernel image" in said:
        return f"this build has no code for {f'the {gpu.name}' if gpu else 'this GPU'}", install
    if re.search("out of memory|busy or unavailable", said):
        return "other processes occupy the GPU", "run fewer at a time on it, or use another."
    if gpu is None:
        return (
            "the job cannot reach the GPU's driver, since nvidia-smi lists nothing",
            "load the cluster's CUDA module in launcher.setup, or start the container with its GPUs (--nv).",
        )
    return (
        f"this node's {gpu.name} or its driver is faulty",
        "avoid the node with +launcher.sbatch.exclude=NODE, and tell the cluster's administrators.",
    )
