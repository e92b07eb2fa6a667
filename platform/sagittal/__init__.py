"""Morphological symmetries of robots: find them, and learn with them."""

from importlib import import_module

from . import _console, _released
from ._version import __version__ as __version__

_console.install()
_released.install()

__all__ = ["load_model", "load_robot"]
_PACKAGES = {"load_model": "experiments", "load_robot": "robots"}


def __getattr__(name: str) -> object:
    """Imported on first use, so that this package needs no library, and `--help` waits for none."""
    if name not in _PACKAGES:
        raise AttributeError(f"module 'sagittal' has no attribute {name!r}")
    return getattr(import_module(f"sagittal.{_PACKAGES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
