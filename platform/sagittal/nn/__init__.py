"""Equivariant layers on plain tensors, their initialisation, and augmentation."""

from ._activation import Activation
from ._augmentation import Augmentation
from ._check import equivariance_error
from ._layers import Conv1d, Linear, freeze
from ._normalisation import Standardise, WindowNorm
from ._perceptron import Perceptron
from ._thinning import Dropout, MaxPool
from .constant import Constant

__all__ = [
    "Activation",
    "Augmentation",
    "Constant",
    "Conv1d",
    "Dropout",
    "Linear",
    "MaxPool",
    "Perceptron",
    "Standardise",
    "WindowNorm",
    "equivariance_error",
    "freeze",
]
