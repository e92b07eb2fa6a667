from .experiments import load_model
from .robots import load_robot

__all__ = ["load_model", "load_robot"]
