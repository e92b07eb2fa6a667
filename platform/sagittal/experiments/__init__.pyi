from .export import export_onnx
from .loading import load_model
from .prediction import predict
from .settings import compose
from .training import train

__all__ = ["compose", "export_onnx", "load_model", "predict", "train"]
