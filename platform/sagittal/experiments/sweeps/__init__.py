"""Grids of runs, on this machine or on SLURM."""

from ._diagnosis import RunState
from ._gpus import visible_gpus
from ._grid import Run, expand
from ._job import failure_reason
from ._launching import launch, launcher_name, preview
from ._pack import run_pack
from ._status import SweepStatus, sweep_status

__all__ = [
    "Run",
    "RunState",
    "SweepStatus",
    "expand",
    "failure_reason",
    "launch",
    "launcher_name",
    "preview",
    "run_pack",
    "sweep_status",
    "visible_gpus",
]
