from ._checking import MirrorReport, Mistake, check_mirror
from ._models import EquivariantActor, InvariantCritic
from ._probing import load_function
from ._recordings import read_rollout
from ._rollouts import RolloutReport, check_rollout
from ._shipped import find_task, shipped_tasks
from ._task import Task, load_task
from ._writing import config_lines, mirror_source, write_mirror

__all__ = [
    "EquivariantActor",
    "InvariantCritic",
    "MirrorReport",
    "Mistake",
    "RolloutReport",
    "Task",
    "check_mirror",
    "check_rollout",
    "config_lines",
    "find_task",
    "load_function",
    "load_task",
    "mirror_source",
    "read_rollout",
    "shipped_tasks",
    "write_mirror",
]
