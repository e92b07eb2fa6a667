"""Grids of runs, on this machine or on SLURM."""

from ._grid import Run, expand
from ._launching import launch, launcher_name, preview

__all__ = ["Run", "expand", "launch", "launcher_name", "preview"]
