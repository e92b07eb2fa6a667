"""Morphological symmetries of robots: find them, and learn with them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sagittal.experiments.loading import load_model
    from sagittal.robots import load_robot

__all__ = ["load_model", "load_robot"]

# Resolved on first use, so that `--help` waits for neither PyTorch nor Pinocchio.
_HOMES = {"load_model": "sagittal.experiments.loading", "load_robot": "sagittal.robots"}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'sagittal' has no attribute {name!r}")
