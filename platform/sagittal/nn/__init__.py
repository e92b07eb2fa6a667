"""Equivariant layers on plain tensors, their initialisation, and augmentation."""

from ._activation import Activation
from ._augmentation import Augmentation
from ._base import freeze
from ._check import equivariance_error
from ._convolution import Conv1d
from ._layers import Linear
from ._normalisation import Standardise, WindowNorm
from ._perceptron import Perceptron
from ._recurrent import GRU
from ._sequential import Sequential
from ._soft import parameter_groups, soft_parameters, soften
from ._symmetrised import Symmetrised
from ._thinning import Dropout, MaxPool
from .constant import Constant

__all__ = [
    "GRU",
    "Activation",
    "Augmentation",
    "Constant",
    "Conv1d",
    "Dropout",
    "Linear",
    "MaxPool",
    "Perceptron",
    "Sequential",
    "Standardise",
    "Symmetrised",
    "WindowNorm",
    "equivariance_error",
    "freeze",
    "parameter_groups",
    "soft_parameters",
    "soften",
]
