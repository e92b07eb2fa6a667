"""Equivariant layers on plain tensors, their initialisation, and augmentation."""

from ._activation import Activation
from ._asymmetry import Asymmetry
from ._attention import Attention
from ._augmentation import Augmentation
from ._base import freeze
from ._channels import Concatenate, GroupPool, Split
from ._check import EquivarianceReport, check_equivariance, equivariance_error
from ._convolution import Conv1d
from ._initialise import initialise
from ._layers import Linear
from ._normalisation import Standardise, WindowNorm
from ._norms import BatchNorm, LayerNorm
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
    "Asymmetry",
    "Attention",
    "Augmentation",
    "BatchNorm",
    "Concatenate",
    "Constant",
    "Conv1d",
    "Dropout",
    "EquivarianceReport",
    "GroupPool",
    "LayerNorm",
    "Linear",
    "MaxPool",
    "Perceptron",
    "Sequential",
    "Split",
    "Standardise",
    "Symmetrised",
    "WindowNorm",
    "check_equivariance",
    "equivariance_error",
    "freeze",
    "initialise",
    "parameter_groups",
    "soft_parameters",
    "soften",
]
