"""Reading a task from a running mjlab or Isaac Lab, and testing its mirror against mjlab's physics."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
