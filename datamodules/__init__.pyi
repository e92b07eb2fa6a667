from .base import TaskData
from .contact import ContactData
from .momentum import MomentumData

__all__ = ["ContactData", "MomentumData", "TaskData"]
