from .base import TaskData
from .contact import ContactData
from .momentum import MomentumData
from .stance import StanceData

__all__ = ["ContactData", "MomentumData", "StanceData", "TaskData"]
