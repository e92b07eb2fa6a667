"""LightningDataModules, recordings and the simulator."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .base import TaskData
    from .contact import ContactData
    from .momentum import MomentumData

__all__ = ["ContactData", "MomentumData", "TaskData"]

# Resolved on first use: `sagittal-data` lives in this package and needs no PyTorch.
_HOMES = {"ContactData": ".contact", "MomentumData": ".momentum", "TaskData": ".base"}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(_HOMES[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
