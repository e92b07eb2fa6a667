"""A Mini Cheetah learns to follow velocity commands with rsl_rl's PPO: `python -m sagittal.rl.example`."""

import lazy_loader

# Loaded on first use, so that `--help` waits for no library.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
