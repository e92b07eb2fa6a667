from .base import TaskData
from .contact import ContactData
from .momentum import MomentumData
from .regression import RegressionData
from .stance import StanceData

__all__ = ["ContactData", "MomentumData", "RegressionData", "StanceData", "TaskData"]
