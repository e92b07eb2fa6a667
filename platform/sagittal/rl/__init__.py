"""Mirror functions and equivariant models for reinforcement learning with rsl_rl."""

import lazy_loader

# Loaded on first use: writing a mirror needs no PyTorch, and the models need no robot.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
