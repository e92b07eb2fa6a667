"""Networks, and the LightningModules that wrap them."""

from ._cmmnet import CMMNet
from ._cnn import CNN
from ._contact import ContactTask
from ._gru import GRUNet
from ._height import HeightRule, HeightTask
from ._legnet import LegNet
from ._mlp import MLP
from ._momentum import MomentumTask
from ._problem import Problem
from ._regression import RegressionTask
from ._soft_residual import ResidualMLP
from ._stance import StanceNet
from ._task import Task

__all__ = [
    "CNN",
    "MLP",
    "CMMNet",
    "ContactTask",
    "GRUNet",
    "HeightRule",
    "HeightTask",
    "LegNet",
    "MomentumTask",
    "Problem",
    "RegressionTask",
    "ResidualMLP",
    "StanceNet",
    "Task",
]
