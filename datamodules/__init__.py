"""LightningDataModules, recordings and the simulator."""

import lazy_loader

# The names of __init__.pyi, each imported on first use: reading recordings needs no PyTorch.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
