"""Morphological symmetries of robots: find them, and learn with them."""

import lazy_loader

from . import _console, _released
from ._version import __version__ as __version__

_console.install()
_released.install()

# The names of __init__.pyi, each imported on first use: `--help` waits for neither PyTorch nor Pinocchio.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
