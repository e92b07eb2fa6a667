from .experiments import load_model
from .robots import load_robot

__version__: str

__all__ = ["load_model", "load_robot"]
