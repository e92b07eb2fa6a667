"""Mirror functions and equivariant models for reinforcement learning with rsl_rl."""

import lazy_loader

from ._installing import needs_libraries

# Loaded on first use: writing a mirror needs no PyTorch, and the models need no robot.
_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    with needs_libraries(f"{__name__}.{name}"):
        return _load(name)
