"""One run: its folder, fitting, checkpoints, ranks and signals."""

import lazy_loader

# The names of __init__.pyi, each imported on first use: reading a run folder needs no PyTorch.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
